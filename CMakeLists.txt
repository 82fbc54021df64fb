cmake_minimum_required(VERSION 3.24)
project(pyqc LANGUAGES CXX)

option(PYQC_WERROR "Treat compiler warnings as errors" OFF)
option(PYQC_SANITIZE "Build with the address and undefined-behaviour sanitisers" OFF)
set(PYQC_OUTPUT "${PROJECT_SOURCE_DIR}/pyqc/native" CACHE PATH "Where the extension modules go")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(OpenMP REQUIRED)

add_library(common INTERFACE)
target_include_directories(common INTERFACE csrc)
target_link_libraries(common INTERFACE OpenMP::OpenMP_CXX)
target_compile_options(common INTERFACE -Wall -Wextra -fno-math-errno $<$<BOOL:${PYQC_WERROR}>:-Werror>)
if(PYQC_SANITIZE)
  target_compile_options(common INTERFACE -fsanitize=address,undefined -fno-sanitize-recover=all
                         -fno-sanitize-address-use-after-scope -Og)  # unrolled kernels are slow to instrument
  target_link_options(common INTERFACE -fsanitize=address,undefined)
endif()

set(INSTRUCTION_SETS baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND INSTRUCTION_SETS avx2 avx512)
endif()
set(PYQC_INSTRUCTION_SETS "${INSTRUCTION_SETS}" CACHE STRING "The builds to make of each vectorised module")
set(FLAGS_avx2 -mavx2 -mfma)
set(FLAGS_avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mprefer-vector-width=512)

# The integral kernel, in double and float for each instruction set, and its scalar set-up, compiled once.
set(SET_UP boys/table.cpp integrals/basis.cpp integrals/expansion.cpp integrals/product.cpp integrals/pairs.cpp
           integrals/pair_derivatives.cpp integrals/charge_tree.cpp integrals/build.cpp)
set(KERNEL integrals/coulomb_tensor.cpp integrals/fields.cpp integrals/kernel.cpp integrals/lane_rows.cpp
           integrals/digest.cpp integrals/quartets.cpp integrals/probes.cpp)
list(TRANSFORM SET_UP PREPEND csrc/)
list(TRANSFORM KERNEL PREPEND csrc/)
add_library(set_up OBJECT ${SET_UP})
target_link_libraries(set_up PRIVATE common)
target_compile_options(set_up PRIVATE -O2)
foreach(variant ${PYQC_INSTRUCTION_SETS})
  add_library(float_${variant} OBJECT ${KERNEL})
  target_compile_definitions(float_${variant} PRIVATE PYQC_FLOAT)
  add_library(kernel_${variant} STATIC ${KERNEL} $<TARGET_OBJECTS:float_${variant}> $<TARGET_OBJECTS:set_up>)
  foreach(target float_${variant} kernel_${variant})
    target_link_libraries(${target} PRIVATE common)
    target_compile_options(${target} PRIVATE -O2 -ffp-contract=fast ${FLAGS_${variant}})
  endforeach()
endforeach()

# pyqc_module(name [VECTORISED [KERNEL]] BINDINGS files... [SOURCES files...] [OPTIONS flags...]); paths are under csrc/.
# A VECTORISED module is linked once for each instruction set, into a folder of that name. Separate
# libraries keep the linker from handing an AVX-512 copy of an inline function to the baseline.
# KERNEL links the integral kernel into it.
function(pyqc_module name)
  cmake_parse_arguments(ARG "VECTORISED;KERNEL" "" "BINDINGS;SOURCES;OPTIONS" ${ARGN})
  list(TRANSFORM ARG_BINDINGS PREPEND "${PROJECT_SOURCE_DIR}/csrc/")
  list(TRANSFORM ARG_SOURCES PREPEND "${PROJECT_SOURCE_DIR}/csrc/")
  add_library(${name}_bindings OBJECT ${ARG_BINDINGS})
  target_link_libraries(${name}_bindings PRIVATE common pybind11::headers Python::Module)
  target_compile_options(${name}_bindings PRIVATE -O1)
  set(variants portable)
  if(ARG_VECTORISED)
    set(variants ${PYQC_INSTRUCTION_SETS})
  endif()
  foreach(variant ${variants})
    set(target ${name}_${variant})
    Python_add_library(${target} MODULE WITH_SOABI $<TARGET_OBJECTS:${name}_bindings> ${ARG_SOURCES})
    target_link_libraries(${target} PRIVATE common ${CMAKE_DL_LIBS})
    if(ARG_KERNEL)
      target_link_libraries(${target} PRIVATE kernel_${variant})
    endif()
    target_compile_options(${target} PRIVATE -O2 ${FLAGS_${variant}} ${ARG_OPTIONS})
    set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY
                          "${PYQC_OUTPUT}$<$<BOOL:${ARG_VECTORISED}>:/${variant}>")
  endforeach()
endfunction()

file(GLOB modules CONFIGURE_DEPENDS csrc/modules/*.cmake)
foreach(module ${modules})
  include(${module})
endforeach()

file(GLOB loops CONFIGURE_DEPENDS cython/*.pyx)
foreach(source ${loops})
  cmake_path(GET source STEM name)
  add_custom_command(OUTPUT ${name}.cpp DEPENDS ${source} VERBATIM
    COMMAND Python::Interpreter -m cython -3 --cplus --module-name pyqc.native.${name} ${source} -o ${name}.cpp)
  Python_add_library(${name} MODULE WITH_SOABI ${name}.cpp)
  target_compile_options(${name} PRIVATE -O2)
  set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${PYQC_OUTPUT}")
endforeach()

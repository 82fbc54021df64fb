// What every extension module needs from Python.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "runtime/tasks.hpp"

namespace py = pybind11;

namespace pyqc {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline Array<double> zeros(std::vector<py::ssize_t> shape) {
    return py::module_::import("numpy").attr("zeros")(shape);
}

// Call once in each module, so that Ctrl-C reaches its run_tasks.
inline void enable_interrupts() {
    check_interrupt = [] {
        py::gil_scoped_acquire lock;
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    };
}

}  // namespace pyqc

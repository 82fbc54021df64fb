pyqc_module(reference BINDINGS bindings/reference.cpp
  SOURCES numbers/flint.cpp numbers/quad_double.cpp
          reference/basis_integrals.cpp reference/boys_table.cpp reference/boys_text.cpp
  OPTIONS -ffp-contract=off)

pyqc_module(machine BINDINGS bindings/machine.cpp)

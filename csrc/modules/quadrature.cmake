pyqc_module(quadrature VECTORISED BINDINGS bindings/quadrature.cpp
            SOURCES quadrature/grid.cpp quadrature/lattice.cpp quadrature/radial.cpp)

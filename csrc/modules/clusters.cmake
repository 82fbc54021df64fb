pyqc_module(clusters VECTORISED KERNEL BINDINGS bindings/clusters.cpp
            SOURCES clusters/cells.cpp clusters/electrostatics.cpp clusters/near_exchange.cpp)

mpcnn_library(base SOURCES bytes.cpp files.cpp shape.cpp LINKS fmt::fmt)

mpcnn_library(process SOURCES line.cpp signals.cpp supervisor.cpp LINKS mpcnn_base)

mpcnn_library(memory_network SOURCES memory_network.cpp LINKS mpcnn_base Threads::Threads)
mpcnn_library(harness SOURCES harness.cpp LINKS mpcnn_compiler mpcnn_vm mpcnn_memory_network)

mpcnn_library(memory_network SOURCES ${PROJECT_SOURCE_DIR}/tests/support/memory_network.cpp
              LINKS mpcnn_base Threads::Threads)

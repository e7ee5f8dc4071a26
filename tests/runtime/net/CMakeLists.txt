mpcnn_library(memory_network SOURCES ${PROJECT_SOURCE_DIR}/tests/support/memory_network.cpp
              LINKS mpcnn_base Threads::Threads)
mpcnn_test(net SOURCES network_test.cpp peer_link_test.cpp LINKS mpcnn_net mpcnn_memory_network)

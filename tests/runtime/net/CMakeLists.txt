mpcnn_library(memory_network SOURCES ${PROJECT_SOURCE_DIR}/tests/support/memory_network.cpp
              LINKS mpcnn_base Threads::Threads)
mpcnn_test(net SOURCES network_test.cpp peer_link_test.cpp LINKS mpcnn_net mpcnn_memory_network)

if(NOT TARGET mpcnn_process AND NOT EXISTS ${PROJECT_SOURCE_DIR}/tools/CMakeLists.txt)
  add_subdirectory(${PROJECT_SOURCE_DIR}/tools/process ${PROJECT_BINARY_DIR}/tools/process)
  add_subdirectory(${PROJECT_SOURCE_DIR}/tests/tools/process ${PROJECT_BINARY_DIR}/tests/tools/process)
endif()

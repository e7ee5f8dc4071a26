mpcnn_test(process SOURCES supervisor_test.cpp LINKS mpcnn_process)

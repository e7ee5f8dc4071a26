mpcnn_test(field SOURCES arithmetic_test.cpp conversions_test.cpp field_test.cpp reference.cpp
           LINKS mpcnn_field PkgConfig::GMP)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  add_test(NAME Kernels.KeepTheirInstructionsToThemselves
           COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} -DLIBRARY=$<TARGET_FILE:mpcnn_field>
                   -P ${CMAKE_CURRENT_SOURCE_DIR}/kernel_symbols.cmake)
endif()

add_subdirectory(${PROJECT_SOURCE_DIR}/tools/benchmarks/kernels ${PROJECT_BINARY_DIR}/tools/benchmarks/kernels)

# Two programs run these cases, which are compiled once.
add_library(field_cases OBJECT arithmetic_test.cpp conversions_test.cpp field_test.cpp reference.cpp)
target_link_libraries(field_cases PUBLIC mpcnn_field PkgConfig::GMP GTest::gtest)
target_compile_options(field_cases PRIVATE -O0)

mpcnn_test(field SOURCES $<TARGET_OBJECTS:field_cases> LINKS mpcnn_field PkgConfig::GMP)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  # The IFMA kernel over emulated intrinsics, so that it is tested whatever the processor.
  add_executable(field_emulated_test emulated/processor.cpp ${PROJECT_SOURCE_DIR}/runtime/field/kernels/ifma.cpp)
  target_include_directories(field_emulated_test PRIVATE emulated)
  target_compile_options(field_emulated_test PRIVATE -O0 -Wno-psabi)
  target_link_libraries(field_emulated_test PRIVATE field_cases GTest::gtest_main)
  # The longest product would take seconds, and shorter ones fold their sums just the same.
  add_test(NAME Kernels.IfmaIsRightUnderEmulation
           COMMAND field_emulated_test --gtest_filter=Field/*-*TakeAnyInnerSize*)

  add_test(NAME Kernels.KeepTheirInstructionsToThemselves
           COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} -DLIBRARY=$<TARGET_FILE:mpcnn_field>
                   -P ${CMAKE_CURRENT_SOURCE_DIR}/kernel_symbols.cmake)
endif()

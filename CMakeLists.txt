cmake_minimum_required(VERSION 3.25)
project(mpcnn VERSION 0.1.0 LANGUAGES CXX)

option(MPCNN_TESTS "Build the tests and the kernel benchmarks" ON)
option(MPCNN_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

if(MPCNN_TESTS)
  enable_testing()
  include(GoogleTest)
endif()

foreach(folder runtime/base runtime/field runtime/crypto runtime/net runtime/data runtime/spdz runtime/prep
               vm compiler tools)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  endif()
  if(MPCNN_TESTS AND EXISTS ${PROJECT_SOURCE_DIR}/tests/${folder}/CMakeLists.txt)
    add_subdirectory(tests/${folder})
  endif()
endforeach()

cmake_minimum_required(VERSION 3.21)

file(STRINGS src/pyhydro/_version.py version_line REGEX "^VERSION")
string(REGEX MATCH "[0-9]+(\\.[0-9]+)+" version "${version_line}")
project(pyhydro VERSION ${version} LANGUAGES CXX)

option(PYHYDRO_WERROR "Treat compiler warnings as errors" OFF)
option(PYHYDRO_TESTS "Build the C++ tests" OFF)
option(PYHYDRO_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

function(pyhydro_configure target)
  target_include_directories(${target} PRIVATE ${pyhydro_SOURCE_DIR}/src/cpp)
  target_compile_definitions(${target} PRIVATE PYHYDRO_HAS_EIGEN=$<BOOL:${Eigen3_FOUND}>)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 /utf-8 $<$<BOOL:${PYHYDRO_WERROR}>:/WX>)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow
                                             $<$<BOOL:${PYHYDRO_WERROR}>:-Werror>)
  endif()
endfunction()

# A system Eigen, or the one that the build requirement cmeel-eigen puts in site-packages.
find_package(Eigen3 QUIET NO_MODULE PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)

file(GLOB core_sources CONFIGURE_DEPENDS
     src/cpp/soil/*.cpp src/cpp/mesh/*.cpp src/cpp/linalg/*.cpp src/cpp/flow/*.cpp
     src/cpp/flow/processes/*.cpp src/cpp/flow/steps/*.cpp src/cpp/host/*.cpp)
if(NOT Eigen3_FOUND AND SKBUILD)
  message(FATAL_ERROR "Eigen was not found; pip install cmeel-eigen")
elseif(NOT Eigen3_FOUND)
  message(WARNING "Eigen was not found, so large meshes will have no iterative solvers")
  list(FILTER core_sources EXCLUDE REGEX "krylov_solver.cpp$")
endif()

add_library(pyhydro_core STATIC ${core_sources})
add_library(pyhydro::core ALIAS pyhydro_core)
set_target_properties(pyhydro_core PROPERTIES EXPORT_NAME core POSITION_INDEPENDENT_CODE ON
                                              CXX_VISIBILITY_PRESET hidden)
# Most of the time to compile goes on headers. Eigen's are kept to the one file that needs them.
set_target_properties(pyhydro_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16)
set_source_files_properties(src/cpp/linalg/krylov_solver.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The lanes' sweeps are inlined whole, and take as long to compile as a batch of other files.
set_source_files_properties(src/cpp/host/lane_equations.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The registry of processes is an object of its own, so that a program can link another in its place.
set_source_files_properties(src/cpp/flow/processes/registry.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_features(pyhydro_core PUBLIC cxx_std_20)
target_link_options(pyhydro_core PUBLIC $<$<PLATFORM_ID:Linux>:-pthread>)
target_include_directories(pyhydro_core
                           PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/src/cpp/include>)
if(Eigen3_FOUND)
  target_link_libraries(pyhydro_core PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)
endif()
if(PYHYDRO_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(pyhydro_core PUBLIC ${sanitizers} -D_GLIBCXX_ASSERTIONS)
  target_link_options(pyhydro_core PUBLIC ${sanitizers})
endif()
pyhydro_configure(pyhydro_core)
include(cmake/soil_models.cmake)

if(SKBUILD)
  include(cmake/python.cmake)
else()
  include(GNUInstallDirs)
endif()
include(cmake/install.cmake)

if(PYHYDRO_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()

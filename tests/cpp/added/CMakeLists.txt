# Links the installed core with a registry that has more processes. test_architecture.py writes that
# registry, and the worked example of the architecture page, to the folder ADDED.
cmake_minimum_required(VERSION 3.21)
project(added_processes LANGUAGES CXX)

find_package(pyhydro REQUIRED)
add_executable(added_tests ${ADDED}/registry.cpp added_tests.cpp ../process_tests.cpp ../main.cpp)
set_target_properties(added_tests PROPERTIES UNITY_BUILD ON)
target_include_directories(added_tests PRIVATE ${ADDED} . .. ../../../src/cpp)
target_link_libraries(added_tests PRIVATE pyhydro::core)

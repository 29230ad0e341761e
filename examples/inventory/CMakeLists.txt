cmake_minimum_required(VERSION 3.20)
project(Inventory C)

add_library(stock stock.c)
add_executable(inventory main.c)
target_link_libraries(inventory stock)

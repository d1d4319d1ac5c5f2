weft_return_unless_built(weft::channels)

# Plain threads, with no other component linked.
weft_test(channels-alone SOURCES threads_test.cpp LINK weft::channels)

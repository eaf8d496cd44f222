# The longest tests start first.
set(test_properties COST 1000)
waymark_test(whole waymark)

waymark_component(simulation USES core velodyne)
# One translation unit: Eigen is parsed once, and the small functions inline across files.
set_target_properties(waymark_simulation PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

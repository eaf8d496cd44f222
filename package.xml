<?xml version="1.0"?>
<package format="3">
  <name>waymark</name>
  <version>0.2.0</version>
  <description>Position, map and tracked objects from a vehicle's LiDAR</description>
  <maintainer email="maintainers@example.invalid">The waymark authors</maintainer>
  <license>MIT</license>

  <buildtool_depend>cmake</buildtool_depend>

  <!-- Not all that is needed is named here: docs/install.md has the full list. -->
  <depend>eigen</depend>
  <depend>geographiclib</depend>
  <depend>libceres-dev</depend>
  <depend>libnanoflann-dev</depend>
  <depend>libpcap</depend>
  <depend>pugixml-dev</depend>
  <depend>tbb</depend>
  <depend>yaml-cpp</depend>
  <build_depend>nlohmann-json-dev</build_depend>

  <export>
    <build_type>cmake</build_type>
  </export>
</package>

# Options for waymark --config. Keys that are left out keep their defaults.

threads: 1                        # for each stage that can use several; the result is the same with any number

# Reading a drive
drive:
  scan_rate: 10                   # Hz, for a drive that records no times; its first scan is at time 0
  keep_partial: false             # also use the sweeps of a capture that are less than a turn
  sensor: ""                      # which of several in a capture: IP, PORT or IP:PORT

# Decoding a packet capture
decoder:
  model: auto                     # one of VLP-16, VLP-16-Hi-Res, VLP-32C, HDL-32E, HDL-64E, HDL-64E-S1, HDL-64E-S2, HDL-64E-S3, auto
  calibration: ""                 # the sensor's db.xml or YAML, from this file's folder
  cut_azimuth: 3.141592653589793  # rad, counter-clockwise from x; where one sweep meets the next
  min_range: 0                    # m: nearer points are dropped
  max_range: .inf                 # m: farther points are dropped
  clock: automatic                # one of automatic, sensor, host
  correct_intensity: true         # apply the calibration's focal term and limits

# GNSS fixes: slam, map
gnss:
  sigma: 2                        # m, for fixes that state none

# Landmarks from CSV or GeoJSON: map
import:
  sigma: 0.1                      # m: standard deviation of positions for which the file gives none

# Landmarks in a scan: map with poses, localize, locate
extractor:
  max_range: 50                   # m: landmarks farther away are ignored
  min_height: 1.7                 # m above the ground that a landmark must reach, which leaves out parked cars
  max_pole_radius: 0.4            # m: anything thicker is no pole
  min_wall_length: 1              # m: anything shorter is no wall
  range_noise: 0.02               # m: standard deviation of the sensor's ranges

# Reading a survey cloud: map
survey:
  buffered_points: 4000000        # points that may wait in memory, at 12 bytes each; the rest wait in TMPDIR

# Landmarks in a survey cloud: map
survey_extractor:
  min_height: 1.7                 # m above the ground that a landmark must reach, which leaves out parked cars
  max_pole_radius: 0.4            # m: anything thicker is no pole
  min_wall_length: 1              # m: anything shorter is no wall
  tile_size: 48                   # m: the side of the squares that are worked on one at a time

# From sightings to a map: map with poses, merge
builder:
  merge_distance: 0.3             # m: sightings closer than this are one landmark
  min_sightings: 3                # scans that must have seen a landmark; a drive with fewer needs them all
  min_persistence: 0.2            # share of the nearby scans that must have seen it, 0 to 1

# Bringing a map up to date: map --update
updater:
  min_absences: 3                 # scans that must look through a landmark's place before it is retired

# Matching landmarks to a map: localize, locate, map --update
matcher:
  tolerance: 0.3                  # m that a sighting may lie from its landmark
  max_tuples: 60                  # pairs of sightings to draw poses from
  min_pairs: 6                    # sightings that must match; a region of a metre or so needs half as many
  min_support: 0.3                # share of the scan that must match; such a region needs half as much
  max_rival_ratio: 0.7            # refuse if another pose has more than this share of the best one's support

# Following a drive through a map: localize, map --update
localizer:
  T_vehicle_sensor: [0, 0, 0]     # [x, y, yaw] in m and rad: the sensor from the rear axle's middle
  window_size: 3                  # scans that are optimized together
  max_sightings: 40               # matched sightings of a scan that enter the window
  speed_noise: 0.03               # m that odometry drifts in one second, at 10 m/s
  yaw_rate_noise: 0.003           # rad that the gyro drifts in one second
  map_error: 0                    # m that the map as a whole may be off; added to every covariance
  max_tracking_sigma: 0.15        # m: a pose with a larger standard deviation is coasting
  max_coasting_sigma: 3           # m: with a larger one, the localizer is lost

# Motion from the scans: localize and track, when nothing else gives it
lidar_odometry:
  voxel_size: 0.25                # m: scans are thinned to this, and the map's cells are four times as large
  min_range: 2.5                  # m: nearer points may be the vehicle itself, and are not used
  max_range: 100                  # m: farther points are not used, and the map reaches as far
  max_jump: 25                    # m from the last or the predicted pose that a scan is searched for; 0: never

# Poses without a map: slam, map
slam:
  keyframe_distance: 2            # m between the scans whose landmarks are kept
  antenna: auto                   # [x, y, z] in m in the sensor's frame; auto: the drive's IMU, or 0
  level: false                    # without GNSS: tilt the first scan's frame so that z is up; a new map always does
  close_loops: true               # whether to look for places that were seen before

# The merged cloud: slam --cloud
cloud:
  voxel_size: 0.1                 # m: its resolution

# Finding the ground: segment, track, register, changes
ground:
  cell_size: 0.5                  # m: the lowest point of each cell is a sample of the terrain
  max_height: 0.2                 # m: points higher above the terrain are obstacles
  max_depth: 0.5                  # m: points deeper under the terrain are clutter

# Clustering objects: segment, track
two_level:
  cell_size: 0.15                 # m: the fine grid's; neighbours two cells apart are told apart
  max_gap: 1.2                    # m: the coarse grid's cell, and the widest level gap within an object
  min_points: 5                   # smaller groups are no cluster

# Clustering for alignment: register, changes
flood_fill:
  cell_size: 0.3                  # m: objects less than a cell apart are joined, and some up to two cells
  min_points: 5                   # smaller groups are no cluster

# Coarse alignment: register, changes
hough:
  cell_size: 0.5                  # m: the accumulator's step in x and y; the step in yaw follows from it
  max_range: auto                 # m: farther points do not vote; auto: the registrar's
  max_peaks: 12                   # distinct poses to keep

# Aligning two clouds: register, changes
registrar:
  voxel_size: 0.25                # m: both clouds are thinned to this first
  max_range: 100                  # m from the source's origin: points beyond are not used
  max_height: 4                   # m above the ground: only what is lower votes and counts as evidence
  min_overlap: 0.4                # 0 to 1: the least overlap to accept
  min_evidence: 0.2               # 0 to 1: the least evidence to accept
  min_contrast: 0.12              # 0 to 1: the least contrast to accept
  max_rival_ratio: 0.6            # refuse if another pose has more than this share of the best one's evidence

# Comparing two clouds: changes
changes:
  tolerance: 0.2                  # m; nearer points are the same. Above the alignment's error and a survey's spacing
  min_range: 2.5                  # m; what is nearer to its own sensor may be the vehicle, and is never a change
  min_points: 5                   # of an object that must be in plainly empty space for it to be a change

# Following objects: track
tracker:
  max_range: 60                   # m: objects farther away are not tracked
  own_radius: 3                   # m: flat things this near to the sensor are the vehicle's own bonnet and roof
  max_length: 20                  # m: anything longer is a building or a hedge, and is not tracked
  min_speed: 0.6                  # m/s: anything slower does not count as moving
  acceleration: 2.5               # m/s^2: how sharply objects usually change their velocity
  max_unseen: 1.5                 # s for which a well-known mover outlives being hidden; others go sooner
  pose_error: 0.1                 # m that the sensor's poses may drift within half a second
  association: global             # one of global, histogram

# With association: global
global_associator:
  gate: 0.6                       # m between two boxes, beyond three sigma of the prediction, that rules a pair out
  shape_weight: 1                 # how much unlike histograms count against a pair; 0 ignores them

# With association: histogram
histogram_associator:
  max_chi_squared: 0.7            # 0 to 1: a detection whose histogram is nearer than this is a candidate
  tie: 0.2                        # 0 to 1: maximum deviations within this of the least are tied
  max_distance: .inf              # m from the prediction that rules a detection out

# Poses from a drive's OXTS records: track
ego_filter:
  T_imu_sensor: auto              # the LiDAR, as 3 rows of 4 numbers; auto: the drive's calibration
  T_imu_vehicle: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]  # the rear axle's middle, as 3 rows of 4 numbers
  antenna: [0, 0, 0]              # [x, y, z] in m in the IMU's frame
  accelerometer_noise: 0.01       # m/s^2/sqrt(Hz)
  gyro_noise: 0.0003              # rad/s/sqrt(Hz)
  accelerometer_bias_sigma: 0.1   # m/s^2, at the start
  gyro_bias_sigma: 0.002          # rad/s, at the start
  accelerometer_bias_walk: 0.001  # m/s^2/sqrt(s)
  gyro_bias_walk: 0.00002         # rad/s/sqrt(s)
  wheel_scale_sigma: 0.02         # of the wheel speed's scale, at the start
  slip_sigma: 0.2                 # m/s with which the rear axle moves sideways, and up and down
  height_sigma_ratio: 2           # a GNSS fix's vertical sigma over its horizontal one
  gravity: 9.81                   # m/s^2
  gate: 16                        # a measurement at a larger squared Mahalanobis distance is rejected
  recover_after: 3                # s of rejections after which the filter doubts itself instead
  max_offset: 0.25                # s that a measurement or scan may lie from the latest IMU sample

# What stands still: track --occupancy
occupancy:
  resolution: 0.2                 # m: the side of a cell
  min_range: 3                    # m: nearer points are the vehicle itself
  max_range: 40                   # m: rays end here, and farther points occupy nothing
  origin: auto                    # [x, y, z] in m: the octree's centre; auto: the first position, rounded to 100 m

# Messages with the objects: track --super-frames
super_frames:
  period: 0.5                     # s of scan time between messages; 0 for one at every scan
  min_confidence: 0.8             # 0 to 1: other tracks are left out

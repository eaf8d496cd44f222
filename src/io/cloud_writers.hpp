#pragma once

#include <string>

#include <waymark/io/cloud_file.hpp>

// Each of these gives the bytes of a file, or throws if the format cannot hold the cloud.
namespace waymark::detail {

std::string format_pcd(CloudView cloud, const CloudWriteOptions& options);
std::string format_ply(CloudView cloud, const CloudWriteOptions& options);
std::string format_las(CloudView cloud, const CloudWriteOptions& options);
std::string format_kitti_bin(CloudView cloud, const CloudWriteOptions& options);
std::string format_csv(CloudView cloud, const CloudWriteOptions& options);
std::string format_tsv(CloudView cloud, const CloudWriteOptions& options);
std::string format_xyz(CloudView cloud, const CloudWriteOptions& options);
std::string format_pts(CloudView cloud, const CloudWriteOptions& options);

bool has_finite_position(const CloudPoint& point);

}  // namespace waymark::detail

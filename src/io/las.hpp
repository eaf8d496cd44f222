#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

// Facts of the ASPRS "LAS Specification 1.4" that reader and writer share.
namespace waymark::detail::las {

/// Where the header's values are, in bytes.
inline constexpr std::size_t kVersionAt = 24;
inline constexpr std::size_t kSoftwareAt = 58;
inline constexpr std::size_t kHeaderSizeAt = 94;
inline constexpr std::size_t kPointsStartAt = 96;
inline constexpr std::size_t kRecordCountAt = 100;
inline constexpr std::size_t kFormatAt = 104;
inline constexpr std::size_t kStrideAt = 105;
inline constexpr std::size_t kShortCountAt = 107;
inline constexpr std::size_t kScaleAt = 131;
inline constexpr std::size_t kOffsetAt = 155;
inline constexpr std::size_t kHeaderSize = 227;  ///< up to LAS 1.2
inline constexpr std::size_t kLateRecordsStartAt = 235;
inline constexpr std::size_t kLateRecordCountAt = 243;
inline constexpr std::size_t kLongCountAt = 247;
inline constexpr std::size_t kHeaderSize14 = 375;

/// A variable-length record's own header.
inline constexpr std::size_t kUserAt = 2;
inline constexpr std::size_t kIdAt = 18;
inline constexpr std::size_t kLengthAt = 20;
inline constexpr std::size_t kRecordHeaderSize = 54;
inline constexpr std::size_t kLateRecordHeaderSize = 60;

inline constexpr std::string_view kProjectionUser = "LASF_Projection";
inline constexpr std::uint16_t kGeoKeysId = 34735;
inline constexpr std::uint16_t kWktId = 2112;
inline constexpr std::string_view kSpecUser = "LASF_Spec";
inline constexpr std::uint16_t kExtraBytesId = 4;
inline constexpr std::size_t kExtraFieldSize = 192;
inline constexpr std::size_t kExtraTypeAt = 2;
inline constexpr std::size_t kExtraNameAt = 4;

/// GeoTIFF keys.
inline constexpr std::uint16_t kModelKey = 1024;
inline constexpr std::uint16_t kGeographicKey = 2048;
inline constexpr std::uint16_t kProjectedKey = 3072;
inline constexpr std::uint16_t kProjectedModel = 1;
inline constexpr std::uint16_t kUserDefined = 32767;

/// Bytes in a point of each format, without extra ones.
inline constexpr std::size_t kPointSizes[] = {20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};

}  // namespace waymark::detail::las

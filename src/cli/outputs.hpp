#pragma once

#include <filesystem>
#include <list>
#include <string>
#include <vector>

#include <waymark/io/output_file.hpp>

#include "cli/command.hpp"
#include "cli/signal_cleanup.hpp"

namespace waymark::cli {

/// The files that one run writes. They are built in hidden places, and appear all together or not at all.
class Outputs {
 public:
  /// Throws for one that cannot be written, or would replace an input.
  Outputs(const Command& command, const Arguments& arguments);

  /// The arguments with the hidden names, for the command to run with.
  const Arguments& arguments() const { return arguments_; }
  bool include_standard_output() const { return to_standard_output_; }
  const std::vector<std::string>& warnings() const { return warnings_; }

  /// The message with the user's names for the hidden ones.
  std::string renamed(std::string message) const;

  /// Gives each file that was written its name.
  void commit() const;

 private:
  std::vector<std::filesystem::path> checked(const Command& command);

  Arguments arguments_;
  bool to_standard_output_ = false;
  std::vector<std::string> warnings_;
  SignalCleanup cleanup_;
  std::list<StagedOutput> staged_;
};

}  // namespace waymark::cli

#include "cli/outputs.hpp"

#include <csignal>
#include <set>

#include <pthread.h>

#include <waymark/config/configuration.hpp>
#include <waymark/drive/drive_reader.hpp>

namespace waymark::cli {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> paths_in_role(const Command& command, const Arguments& arguments, Role role) {
  std::vector<fs::path> paths;
  for (const Parameter& parameter : command.parameters) {
    if (parameter.role != role) continue;
    if (parameter.need == Need::several) {
      const auto& names = arguments.lists.at(parameter.name);
      paths.insert(paths.end(), names.begin(), names.end());
    }
    if (!arguments.has(parameter.name)) continue;
    const std::string& name = arguments.text(parameter.name);
    if (name.empty()) throw Error("the file name for " + parameter.name + " is empty");
    if (role == Role::output && name.rfind("--", 0) == 0)
      throw Error(parameter.name + " needs a file name, but is followed by " + name);
    paths.emplace_back(name);
  }
  return paths;
}

/// Throws if the output would replace the input, or a file of the drive that it is.
void check_against(const fs::path& output, const fs::path& input, std::vector<std::string>& warnings) {
  std::error_code ignored;
  const bool in_drive = is_part_of_drive(output, input);
  if (fs::equivalent(input, output, ignored) || (in_drive && fs::exists(output, ignored)))
    throw Error(output.string() + ": the output would replace an input");
  if (in_drive)
    warnings.push_back(output.string() +
                       " will be taken for a part of the drive; move it before reading that again");
}

/// While it lives, Ctrl-C and the like wait.
class SignalPause {
 public:
  SignalPause() {
    sigset_t all;
    sigfillset(&all);
    ::pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  SignalPause(const SignalPause&) = delete;
  SignalPause& operator=(const SignalPause&) = delete;
  ~SignalPause() { ::pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

Outputs::Outputs(const Command& command, const Arguments& arguments)
    : arguments_(arguments), cleanup_(checked(command)) {
  for (const Parameter& parameter : command.parameters) {
    if (parameter.role != Role::output || !arguments.has(parameter.name)) continue;
    const fs::path named = arguments.path(parameter.name);
    if (!is_device_or_pipe(named))
      arguments_.given[parameter.name] = staged_.emplace_back(named).path().string();
  }
}

std::vector<fs::path> Outputs::checked(const Command& command) {
  std::vector<fs::path> inputs = paths_in_role(command, arguments_, Role::input);
  if (arguments_.has("--config")) inputs.push_back(arguments_.path("--config"));
  for (std::size_t i = 0, given = inputs.size(); i < given; ++i) {
    for (const RigLidar& lidar : arguments_.config->drive.rig.lidars)
      inputs.push_back(inputs[i] / lidar.source);
  }
  if (!arguments_.config->calibration_file.empty()) inputs.emplace_back(arguments_.config->calibration_file);
  std::vector<fs::path> outputs = paths_in_role(command, arguments_, Role::output);
  std::set<fs::path> seen;
  for (const fs::path& output : outputs) {
    if (output == "/dev/null") continue;
    check_writable(output);
    if (!seen.insert(fs::absolute(output).lexically_normal()).second)
      throw Error(output.string() + ": is named for two outputs");
    for (const fs::path& input : inputs) check_against(output, input, warnings_);
    to_standard_output_ |= is_standard_output(output);
  }
  // That of convert may be a folder, and so has no Role::output, but the cleanup must know of it.
  if (outputs.empty() && arguments_.has("--output")) outputs.push_back(arguments_.path("--output"));
  return outputs;
}

std::string Outputs::renamed(std::string message) const {
  for (const StagedOutput& output : staged_) message = output.renamed(std::move(message));
  return message;
}

void Outputs::commit() const {
  const SignalPause pause;
  for (const StagedOutput& output : staged_) {
    if (std::error_code ignored; fs::exists(output.path(), ignored)) output.commit();
  }
}

}  // namespace waymark::cli

using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Trials;

/// <summary>What is kept of one simulated table's fit.</summary>
/// <param name="Trial">Its number, from 1.</param>
/// <param name="Converged">Whether its fit did.</param>
/// <param name="Estimates">One for each parameter of the model and then each derived quantity, in order.</param>
/// <param name="Warnings">The distinct codes of its warnings.</param>
internal sealed record TrialOutcome(int Trial, bool Converged, Estimate[] Estimates, string[] Warnings)
{
    /// <summary>Whether it counts towards the statistics. A fit that was stopped early does, since that is a method to study.</summary>
    public bool IsCounted => Converged || Warnings.Contains(Solution.StepLimitCode);

    /// <summary>With a profile, its interval stands in for the one from the standard error, and an open end covers everything.</summary>
    public static TrialOutcome Of(int trial, FitRecord fit) =>
        new(
            trial,
            fit.Status == FitStatus.Converged,
            [
                .. fit
                    .Model.ParameterNames.Select(name => KeyValuePair.Create(name, fit.Parameters[name]))
                    .Concat(fit.Derived)
                    .Select(pair =>
                        fit.Profiles.TryGetValue(pair.Key, out var profile)
                            ? pair.Value with
                            {
                                Lower = profile.Lower ?? double.MinValue,
                                Upper = profile.Upper ?? double.MaxValue,
                            }
                            : pair.Value
                    ),
            ],
            [.. fit.Warnings.Select(warning => warning.Code).Distinct()]
        );
}

using MeGpr.Torch.Estimation;
using static System.FormattableString;

namespace MeGpr.Torch.Diagnostics;

/// <summary>The warnings that make a fit not converged.</summary>
internal static class Verdict
{
    /// <summary>Gauss–Newton claims the exact optimum, so a defect that could move an estimate by standard errors refutes it.</summary>
    private const double MostTotalDefectWhenExact = 2;

    public static IEnumerable<FitWarning> Failures(Solution solution, Defect defect, FitMethod method)
    {
        if (solution.Failure is { } advice)
        {
            yield return new("not-converged", advice);
        }

        if (defect.IsLarge || (method == FitMethod.GaussNewton && !defect.IsNegligible && defect.Total > MostTotalDefectWhenExact))
        {
            var finding = double.IsFinite(defect.Rms)
                ? Invariant($"An ODE solver, given the estimates, strays from the fitted path by {defect.Rms:G2} noise sds, so the path does not solve the equations.")
                : "An ODE solver, given the estimates, could not follow the fitted path: the solution becomes infinite or undefined.";
            var remedy = method == FitMethod.SemiAdam
                ? "Try the conditional objective, more constraint points, or the gauss-newton method."
                : "Give bounds or a `start`, and check that no root or logarithm meets a negative number.";
            yield return new("large-defect", $"{finding} {remedy}");
        }
    }
}

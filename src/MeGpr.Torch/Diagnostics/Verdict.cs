using MeGpr.Torch.Estimation;
using MeGpr.Torch.Simulation;
using static System.FormattableString;

namespace MeGpr.Torch.Diagnostics;

/// <summary>The warnings that make a fit not converged.</summary>
internal static class Verdict
{
    public static IEnumerable<FitWarning> Failures(Model model, Solution solution, Defect defect, FitMethod method)
    {
        if (solution.Failure is { } advice)
        {
            yield return new("not-converged", advice);
        }

        if (DomainFault(model, solution.Trajectories) is { } first)
        {
            yield return new("outside-domain", $"On the fitted path {first}, which does not exist. {DomainCheck.Remedy}");
        }

        if (method == FitMethod.GaussNewton ? defect.RefutesExactFit : defect.IsLarge)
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

    public static string? DomainFault(Model model, IEnumerable<Trajectory> paths) => paths
        .Select(path => DomainCheck.Fault(model, path.Parameters, path.Inputs, path.Anchors.Select(anchor => (anchor.Time, anchor.States))))
        .FirstOrDefault(fault => fault is not null);
}

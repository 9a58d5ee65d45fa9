using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Sampling;

/// <summary>Solves one experiment for many draws in turn, without sensitivities. For one thread.</summary>
/// <param name="fitted">The fit's path, which shows the scales of the states and of time.</param>
/// <param name="cancellation">Stops a long solve.</param>
internal sealed class DrawSolver(Trajectory fitted, CancellationToken cancellation)
{
    private readonly OdeSettings settings = fitted.Settings(cancellation) with { Sensitivities = false };
    private readonly double[] certain = new double[fitted.Anchors[0].Covariance.Length];
    private (Protocol Protocol, OdeSolver Solver)? last;

    /// <summary>A draw as a path with one anchor and no uncertainty.</summary>
    public Trajectory PathFrom(PathStart start) =>
        fitted with
        {
            Parameters = start.Parameters,
            Anchors = [new(fitted.Anchors[0].Time, start.States, certain)],
        };

    public OdeSolution Solve(Trajectory path, double[] times)
    {
        if (last?.Protocol != path.Protocol)
        {
            last = (path.Protocol, new(path.Protocol, path.Parameters, settings));
        }

        last.Value.Solver.Bind(path.Parameters, settings);
        return last.Value.Solver.Solve(path.Anchors[0].Time, path.Anchors[0].States, times);
    }
}

using MeGpr.Torch.Diagnostics;
using MeGpr.Torch.Models;
using MeGpr.Torch.Simulation;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>What all shots at one experiment share. Its scales come from the path on knots.</summary>
internal sealed class Course
{
    public Course(Candidate candidate, Trajectory path, int index, bool isRough, CancellationToken cancellation)
    {
        (Problem, Index) = (candidate.Point.Problem, index);
        var (model, mesh) = (Problem.Source.Model, candidate.Point.Meshes[index]);
        GradientTape Differentiate(Expr value) => new([value.WithGuardedDomains()], Problem.States, Problem.Parameters);

        Channels = [.. Problem.Source.Channels.Select(channel => Differentiate(channel.Value))];
        Known =
        [
            .. model.KnownValues.Select(known =>
                (
                    known.Time,
                    Differentiate(
                        (Expr.State(known.State) - known.Value)
                            * (
                                1e5
                                * candidate.Weights.Precision[index][mesh.IntervalOf(known.Time) * Problem.States + known.State]
                            )
                    )
                )
            ),
        ];
        Sizes = [.. Extent.All(candidate.Point, candidate.StateSizes).Select(extent => extent.Size)];
        AnchorTimes = [.. path.Anchors.Select(anchor => anchor.Time)];
        Times = [.. AnchorTimes.Concat(Experiment.Series.SelectMany(series => series.Times)).Distinct().Order()];
        Settings = SolverCheck.SettingsFor(Problem.Source, Experiment, path, cancellation) with { Sensitivities = true };
        Settings = isRough ? Settings with { Scales = Sizes, Tolerance = 1e-7 } : Settings;
    }

    public CompiledProblem Problem { get; }

    public int Index { get; }

    public Experiment Experiment => Problem.Source.Experiments[Index];

    public GradientTape[] Channels { get; }

    /// <summary>For each known value, the state's weighted distance from it.</summary>
    public (double Time, GradientTape Gap)[] Known { get; }

    public double[] Sizes { get; }

    public double[] AnchorTimes { get; }

    public double[] Times { get; }

    public OdeSettings Settings { get; }
}

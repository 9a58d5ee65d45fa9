using MeGpr.Torch.Checks;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Methods.Shooting;

/// <summary>What all shots at one experiment share. Its scales come from the path on knots.</summary>
internal sealed class ShootingSetup
{
    public ShootingSetup(Candidate candidate, Trajectory path, int index, bool isRough, CancellationToken cancellation)
    {
        (Problem, Index) = (candidate.Point.Problem, index);
        var (model, mesh) = (Problem.Source.Model, candidate.Point.Meshes[index]);

        Channels = [.. Problem.Source.Channels.Select(channel => JacobianTape.Guarded(channel.Value))];
        Known =
        [
            .. model.KnownValues.Select(known =>
                (
                    known.Time,
                    JacobianTape.Guarded(
                        (Expr.State(known.State) - known.Value)
                            * (
                                1e5
                                * candidate.Weights.Precision[index][mesh.IntervalOf(known.Time) * Problem.States + known.State]
                            )
                    )
                )
            ),
        ];
        Sizes = [.. StateMoments.All(candidate.Point, candidate.StateSizes).Select(extent => extent.Size)];
        AnchorTimes = [.. path.Anchors.Select(anchor => anchor.Time)];
        Times = [.. AnchorTimes.Concat(Experiment.Series.SelectMany(series => series.Times)).Distinct().Order()];
        Settings = SolverCheck.SettingsFor(Problem.Source, Experiment, path, cancellation) with { Sensitivities = true };
        Settings = isRough ? Settings with { Scales = Sizes, Tolerance = 1e-7 } : Settings;
    }

    public CollocationProblem Problem { get; }

    public int Index { get; }

    public Experiment Experiment => Problem.Source.Experiments[Index];

    public JacobianTape[] Channels { get; }

    /// <summary>For each known value, the state's weighted distance from it.</summary>
    public (double Time, JacobianTape Gap)[] Known { get; }

    public double[] Sizes { get; }

    public double[] AnchorTimes { get; }

    public double[] Times { get; }

    public OdeSettings Settings { get; }
}

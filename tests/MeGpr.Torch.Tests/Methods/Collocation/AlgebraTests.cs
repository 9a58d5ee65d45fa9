using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Data;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;
using MeGpr.Torch.Tests.Tensors;
using TorchSharp;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Methods.Collocation;

/// <summary>The fused and the tensor algebra, on a problem that has every kind of row.</summary>
public sealed class AlgebraTests : TorchTest
{
    private const string Everything = """
        input feed
        x' = feed - a*x*y/(2 + y) + sin(t)
        y' = b*x - y^2
        x(0) = 1 + a
        at 1.5: y += b*x
        observe z = g*y + x
        noise z ~ lognormal
        param b per experiment
        """;

    private const string Rows = """
        experiment,t,feed,x,x_sd,z
        p,0,1,1.9,0.1,3
        p,1,2,2.5,0.2,4
        p,1,2,2.4,0.2,
        p,2,0,2.0,0.1,5
        p,3,1,1.5,0.1,3.5
        q,0,0,2.1,0.3,2
        q,1.2,0,1.2,0.1,2.5
        q,2.5,0,0.7,0.1,2.2
        """;

    private static readonly FitOptions OnTensors = new() { TensorsOnCpu = true };

    [Theory]
    [InlineData(false, 0)]
    [InlineData(true, 0)]
    [InlineData(false, 4)]
    [InlineData(true, 4)]
    public void TheStepEqualsADenseSolveWithFiniteDifferences(bool tensors, int level)
    {
        var (point, weights) = Example(level);
        var (problem, damping) = (point.Problem, 0.7);
        using IBlockAlgebra algebra = tensors ? new TensorAlgebra(problem, Cpu) : new FusedAlgebra(problem);
        var elimination = algebra.Eliminate(point, weights, KnotPenalty.Damping([damping, damping]));
        double[] ones = [.. point.Parameters.Select(_ => 1.0)],
            far = [.. ones.Select(_ => 1e9)];
        var step = new ParameterSystem(problem.Layout).Solve(
            elimination,
            new(ones, new double[ones.Length]),
            [.. far.Select(limit => -limit)],
            far,
            out var gain
        );
        double[] actual = [.. algebra.BackSubstitute(step).SelectMany(knots => knots), .. step];

        var at = Vector<double>.Build.DenseOfArray([.. point.Knots.SelectMany(knots => knots), .. point.Parameters]);
        var jacobian = Matrix<double>.Build.DenseOfColumnVectors(
            at.Select(
                (_, i) =>
                {
                    var nudge = Vector<double>.Build.Dense(at.Count, k => k == i ? 1e-5 : 0);
                    return (Residuals(at + nudge) - Residuals(at - nudge)) / 2e-5;
                }
            )
        );
        double[] diagonal =
        [
            .. point.Meshes.SelectMany(mesh =>
                Enumerable
                    .Range(0, mesh.Knots.Length * problem.Block)
                    .Select(i => damping * Math.Pow(mesh.Reach(i / problem.Block), i % Hermite.PerKnot))
            ),
            .. ones,
        ];
        var system = jacobian.Stack(Matrix<double>.Build.DenseOfDiagonalArray(diagonal));
        var expected = system.QR().Solve(Vector<double>.Build.DenseOfArray([.. -Residuals(at), .. new double[at.Count]]));

        Assert.All(expected.Zip(actual), pair => Assert.Equal(pair.First, pair.Second, 1e-4 * (1 + Math.Abs(pair.First))));
        Assert.Equal(1, (elimination.Gain + gain) / Math.Pow((system * expected).L2Norm(), 2), 1e-6);
        Assert.Equal(1, algebra.Evaluate(point, weights).Total / Math.Pow(Residuals(at).L2Norm(), 2), 1e-10);

        Vector<double> Residuals(Vector<double> unknowns)
        {
            double[] all = [.. unknowns];
            var moved = point with
            {
                Knots = [all[..point.Knots[0].Length], all[point.Knots[0].Length..^ones.Length]],
                Parameters = all[^ones.Length..],
            };
            return Vector<double>.Build.DenseOfEnumerable(Enumerable.Range(0, 2).SelectMany(e => WrittenOut(moved, e, weights)));
        }
    }

    [Fact]
    public void TensorsGiveTheSameFitAndLeaveNoneAlive()
    {
        var (times, v, r) = NoisyNeuron(1);
        var (table, fits) = (Table(times, ("V", v), ("R", r)), new List<FitResult>());
        Assert.Equal(0, TensorsLeftBy(() => fits.Add(Fit(FitzHughNagumo, table, OnTensors))));
        AssertSame(Fit(FitzHughNagumo, table), fits[0]);
    }

    [Fact]
    public void TensorsSurviveConstantCollections()
    {
        var table = DataSet.Parse("t,x\n0,5.1\n1,3.3\n2,2.3\n3,1.4\n4,1.05");
        UnderCollections(() => AssertSame(Fit("x' = -k*x", table), Fit("x' = -k*x", table, OnTensors)));
    }

    [Fact]
    public void NoTensorIsMadeOnTheDefaultDevice()
    {
        var (point, weights) = Example(0);
        using var algebra = new TensorAlgebra(point.Problem, Cpu);
        var expected = Run();
        torch.set_default_device(torch.META);
        try
        {
            Assert.Equal(expected, Run());
        }
        finally
        {
            torch.set_default_device(Cpu);
        }

        double Run() =>
            algebra.Evaluate(point, weights).Total
            + algebra.Eliminate(point, weights, KnotPenalty.Damping([1, 1])).Gain
            + algebra.BackSubstitute(point.Parameters)[1][0];
    }

    private static void AssertSame(FitResult expected, FitResult actual)
    {
        Assert.Equal(FitStatus.Converged, actual.Status);
        Assert.All(expected.Parameters, pair =>
            Assert.Equal(pair.Value.Value, actual.Parameters[pair.Key].Value, 1e-4 * pair.Value.StandardError!.Value)
        );
    }

    private static (Iterate Point, Weights Weights) Example(int level)
    {
        var scales = new DataScales(ProblemBuilder.Build(Model.Parse(Everything), DataSet.Parse(Rows)));
        var candidate = StartingPath.From(new StartGenerator(scales, 0).Next(), new(scales.Problem), scales);
        candidate.Level = level;
        var point = candidate.Point with
        {
            Knots = Array.ConvertAll(candidate.Point.Knots, knots => knots.Select(_ => 1.0).Noisy(0.1)),
            Parameters = [0.5, 0.8, 0.6, 0.9],
        };
        return (point.Imposed(), PenaltyWeights.For(scales, candidate));
    }

    /// <summary>The residuals of <see cref="Everything"/>, straight from the definition of the objective.</summary>
    private static List<double> WrittenOut(Iterate point, int e, Weights weights)
    {
        var (mesh, experiment) = (point.Meshes[e], point.Problem.Source.Experiments[e]);
        var named = point.Problem.Source.Model.ParameterNames.Zip(point.ParametersIn(e)).ToDictionary();
        List<double> all = [weights.Rigidity * weights.Precision[e][0] * (point.At(e, 0, 0)[0] - 1 - named["a"])];
        foreach (var (i, d) in Enumerable.Range(0, 2 * mesh.Intervals).Select(k => Math.DivRem(k, 2)))
        {
            var (h, spacing, precision) = (mesh.Length(i), mesh.Spacing[i], weights.Precision[e][2 * i + d]);
            if (h == 0)
            {
                var jump = d == 1 && mesh.Knots[i] == 1.5 ? named["b"] * point.At(e, i, 0)[0] : 0;
                all.Add(weights.Rigidity * precision * (point.At(e, i + 1, d)[0] - point.At(e, i, d)[0] - jump));
                continue;
            }

            var equation = Vector<double>.Build.Dense(Hermite.ConstraintPoints, g =>
                weights.Tightness
                * precision
                * Math.Sqrt(spacing * h)
                * Hermite.RootWeights[g]
                * (Path(i, d, Hermite.Nodes[g], 1) - Rate(i, d, Hermite.Nodes[g]))
            );
            var modes = Matrix<double>.Build.DenseOfRowMajor(2, Hermite.ConstraintPoints, Hermite.HighestModes);
            all.AddRange(equation - weights.Relief * modes.TransposeThisAndMultiply(modes * equation));
            for (var g = 0; weights.Smoothness is not null && g < Hermite.ConstraintPoints; g++)
            {
                // The second difference of x′, corrected by Richardson's rule, is exact for a quintic.
                double Third(double s, double ds) =>
                    (Path(i, d, s + ds, 1) - 2 * Path(i, d, s, 1) + Path(i, d, s - ds, 1)) / (ds * ds * h * h);
                var third = (4 * Third(Hermite.Nodes[g], 0.25) - Third(Hermite.Nodes[g], 0.5)) / 3;
                all.Add(weights.Smoothness[d] * precision * Math.Sqrt(Math.Pow(spacing, 5) * h) * Hermite.RootWeights[g] * third);
            }
        }

        foreach (var (channel, series) in point.Problem.Source.Channels.Zip(experiment.Series))
        {
            foreach (var (row, time) in series.Times.Index())
            {
                var i = mesh.IntervalOf(time);
                double x = Path(i, 0, mesh.ShareOf(i, time), 0),
                    z = named["g"] * Path(i, 1, mesh.ShareOf(i, time), 0) + x;
                all.Add(
                    channel.Name == "x"
                        ? (x - series.Values[row]) / series.Sds![row]
                        : Math.Log(z / series.Values[row]) / weights.Sds[channel.NoiseGroup]
                );
            }
        }

        return all;

        double Path(int i, int d, double s, int order) =>
            Hermite.Interpolate(point.At(e, i, d), point.At(e, i + 1, d), s, mesh.Length(i), order);

        double Rate(int i, int d, double s)
        {
            double x = Path(i, 0, s, 0),
                y = Path(i, 1, s, 0),
                t = mesh.Knots[i] + s * mesh.Length(i);
            return d == 0
                ? experiment.Protocol.Inputs[0].At(t) - named["a"] * x * y / (2 + y) + Math.Sin(t)
                : named["b"] * x - y * y;
        }
    }
}

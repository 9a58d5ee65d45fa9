using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>The equation's and the prior's residuals, interval by interval, on the CPU.</summary>
internal sealed class EquationRows(CollocationProblem problem, bool withPartials)
{
    private const int Points = Hermite.ConstraintPoints;
    private const int Width = Hermite.Width;
    private const int Batch = LaneTape.Lanes / Points;

    private readonly LaneTape tape = new(withPartials ? problem.Rates.WithPartials : problem.Rates.Values);

    // The present interval's weight and weighted residual, by state and point.
    private readonly double[] rowWeights = new double[problem.States * Points];
    private readonly double[] residuals = new double[problem.States * Points];
    private Mesh mesh = null!;
    private double[] knots = [];
    private double[] precision = [];
    private Weights weights = null!;
    private int loaded;

    public void Begin(Iterate at, int experiment, double[] parameters, Weights stage)
    {
        (mesh, knots, precision, weights, loaded) = (
            at.Meshes[experiment],
            at.Knots[experiment],
            stage.Precision[experiment],
            stage,
            -Batch
        );
        tape.Bind(parameters, problem.Source.Experiments[experiment].Protocol.Inputs);
    }

    /// <summary>Adds each state's equation term over an interval to its sum, and returns the part in the highest modes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Constraint(int interval, double[] sums)
    {
        ComputeResiduals(interval);
        var (unresolved, modes, kept) = (0.0, Hermite.HighestModes, (1 - weights.Relief) * (1 - weights.Relief));
        for (var d = 0; d < sums.Length; d++)
        {
            double sum = 0,
                third = 0,
                fourth = 0;
            for (var g = 0; g < Points; g++)
            {
                var residual = residuals[d * Points + g];
                sum += residual * residual;
                third += modes[g] * residual;
                fourth += modes[Points + g] * residual;
            }

            var high = third * third + fourth * fourth;
            sums[d] += Math.Max(sum - high, 0) + kept * high;
            unresolved += kept * high;
        }

        return unresolved;
    }

    /// <summary>Adds each state's prior term over an interval to its sum, or its rows to a triangle.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Roughness(int interval, double[]? sums, IncrementalQr? triangle)
    {
        if (weights.Smoothness is not { } smoothness)
        {
            return;
        }

        var (h, block) = (mesh.Length(interval), problem.Block);
        var ratio = mesh.Spacing[interval] / h;
        var stretch = ratio * ratio * Math.Sqrt(ratio);
        for (var d = 0; d < smoothness.Length; d++)
        {
            var (weight, at) = (smoothness[d] * precision[interval * smoothness.Length + d] * stretch, d * Hermite.PerKnot);
            for (var g = 0; g < Hermite.RoughnessPoints; g++)
            {
                var basis = Hermite.Roughness.AsSpan(g * Width, Width);
                var residual = weight * Rise(basis, interval * block + at, h);
                sums?[d] += residual * residual;
                if (triangle is not null)
                {
                    var row = triangle.Reserve(1);
                    AddBasis(row, at, block, basis, weight, h);
                    row[problem.Columns - 1] = residual;
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddConstraint(int interval, IncrementalQr triangle)
    {
        ComputeResiduals(interval);
        var (h, block, stride, lane) = (mesh.Length(interval), problem.Block, triangle.Stride, (interval - loaded) * Points);
        var rows = triangle.Reserve(residuals.Length);
        var perTime = 1 / h;
        for (int d = 0, r = 0; d < problem.States; d++)
        {
            for (var g = 0; g < Points; g++, r++)
            {
                var row = rows.Slice(r * stride, stride);
                AddBasis(row, d * Hermite.PerKnot, block, Hermite.Slopes.AsSpan(g * Width, Width), rowWeights[r] * perTime, h);
                row[problem.Columns - 1] = residuals[r];
            }
        }

        foreach (var partial in problem.Rates.ByState)
        {
            var slopes = tape.Output(partial.Slot, lane, Points);
            for (int g = 0, r = partial.Output * Points; g < Points; g++, r++)
            {
                AddBasis(
                    rows.Slice(r * stride, stride),
                    partial.Variable * Hermite.PerKnot,
                    block,
                    Hermite.Values.AsSpan(g * Width, Width),
                    -rowWeights[r] * slopes[g],
                    h
                );
            }
        }

        foreach (var partial in problem.Rates.ByParameter)
        {
            var slopes = tape.Output(partial.Slot, lane, Points);
            for (int g = 0, r = partial.Output * Points; g < Points; g++, r++)
            {
                rows[r * stride + problem.ColumnOf(partial.Variable)] = -rowWeights[r] * slopes[g];
            }
        }

        for (var d = 0; d < problem.States && weights.Relief > 0; d++)
        {
            Relieve(MemoryMarshal.Cast<double, Vector<double>>(rows.Slice(d * Points * stride, Points * stride)), weights.Relief);
        }
    }

    /// <summary>Takes a share of the highest modes off one state's rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Relieve(Span<Vector<double>> rows, double share)
    {
        var (modes, stride) = (Hermite.HighestModes, rows.Length / Points);
        for (var column = 0; column < stride; column++)
        {
            Vector<double> third = default,
                fourth = default;
            for (var g = 0; g < Points; g++)
            {
                third += modes[g] * rows[g * stride + column];
                fourth += modes[Points + g] * rows[g * stride + column];
            }

            (third, fourth) = (share * third, share * fourth);
            for (var g = 0; g < Points; g++)
            {
                rows[g * stride + column] -= modes[g] * third + modes[Points + g] * fourth;
            }
        }
    }

    /// <summary>Adds weights for a unit interval, stretched to length h, to one state's columns at both knots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static void AddBasis(Span<double> row, int at, int block, ReadOnlySpan<double> basis, double factor, double h)
    {
        Span<double> left = row.Slice(at, Hermite.PerKnot),
            right = row.Slice(at + block, Hermite.PerKnot);
        double once = factor * h,
            twice = once * h;
        right[2] += twice * basis[5];
        right[1] += once * basis[4];
        right[0] += factor * basis[3];
        left[2] += twice * basis[2];
        left[1] += once * basis[1];
        left[0] += factor * basis[0];
    }

    /// <summary>Applies unit-interval weights to the knots less the left value, which keeps a short interval's digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Rise(ReadOnlySpan<double> basis, int at, double h)
    {
        ReadOnlySpan<double> left = knots.AsSpan(at, Hermite.PerKnot),
            right = knots.AsSpan(at + problem.Block, Hermite.PerKnot);
        return h * (h * (basis[5] * right[2] + basis[2] * left[2]) + basis[4] * right[1] + basis[1] * left[1])
            + basis[3] * (right[0] - left[0]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ComputeResiduals(int interval)
    {
        if (interval >= loaded + Batch)
        {
            Load(interval);
        }

        var (h, states) = (mesh.Length(interval), problem.States);
        var (scale, perTime) = (weights.Tightness * Math.Sqrt(mesh.Spacing[interval] * h), 1 / h);
        for (int d = 0, r = 0; d < states; d++)
        {
            var rates = tape.Output(d, (interval - loaded) * Points, Points);
            var (weight, at) = (scale * precision[interval * states + d], (interval * states + d) * Hermite.PerKnot);
            for (var g = 0; g < Points; g++, r++)
            {
                rowWeights[r] = weight * Hermite.RootWeights[g];
                residuals[r] = rowWeights[r] * (Rise(Hermite.Slopes.AsSpan(g * Width, Width), at, h) * perTime - rates[g]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Load(int first)
    {
        loaded = first;
        var count = Math.Min(Batch, mesh.Intervals - first);
        for (var i = 0; i < count; i++)
        {
            var h = mesh.Length(first + i);
            for (var g = 0; g < Points; g++)
            {
                tape.Times[i * Points + g] = mesh.Knots[first + i] + h * Hermite.Nodes[g];
            }

            for (var s = 0; s < tape.States.Length; s++)
            {
                var lanes = tape.StateLanes(s).Slice(i * Points, Points);
                var at = (first + i) * problem.Block + tape.States[s] * Hermite.PerKnot;
                for (var g = 0; g < Points; g++)
                {
                    lanes[g] = knots[at] + Rise(Hermite.Values.AsSpan(g * Width, Width), at, h);
                }
            }
        }

        tape.Run(count * Points);
    }
}

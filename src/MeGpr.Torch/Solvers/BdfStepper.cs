using System.Numerics;
using System.Runtime.CompilerServices;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// Backward differentiation formulas of orders 1 to 5, on divided differences so that every step may have its own length.
/// A sparse factorisation costs little more than a rate, so each step makes its own: Newton's method then needs one
/// iteration as a rule, and the sensitivities need one linear solve.
/// </summary>
internal sealed class BdfStepper(VectorField field, ErrorNorm norm) : IStepper
{
    private const int HighestOrder = 5,
        Rows = HighestOrder + 2;
    private const int MostIterations = 4;
    private const double NewtonTolerance = 0.1; // In tolerances: small beside the step's own error.
    private const double Settled = 0.003; // A second iteration this small shows that the next few steps need none.
    private const int TrustedSteps = 5;
    private const double Caution = 4; // The errors of successive steps add, with one sign, so each gets a share of the tolerance.
    private const double Safety = 0.85;
    private const double NotStiff = 0.1; // In time constants: an explicit step 30 times as long would be stable.

    // By order: faster growth makes the higher formulas unstable.
    private static readonly double[] MostGrowth = [0, 10, 3, 2, 1.7, 1.5];

    private readonly VectorLayout layout = field.Layout;
    private readonly SparseLu factors = new(field.Regime.Pattern);

    // y[t₀], y[t₀, t₁], and so on, with t₀ the latest time.
    private readonly double[] differences = new double[Rows * field.Layout.Width],
        times = new double[Rows];
    private readonly double[] predicted = new double[field.Layout.Width],
        slope = new double[field.Layout.Width];
    private readonly double[] next = new double[field.Layout.Width],
        error = new double[field.Layout.Width];
    private readonly double[] basis = new double[Rows],
        basisSlopes = new double[Rows];
    private int order,
        lastOrder,
        stepsAtOrder,
        failures,
        trusted;

    public ReadOnlySpan<double> Current => Row(0);

    public bool IsIllSuited { get; private set; }

    public double Start(double elapsed, ReadOnlySpan<double> vector, double length)
    {
        Array.Clear(differences);
        Array.Fill(times, elapsed);
        vector.CopyTo(differences);
        field.Rates(elapsed, vector, Row(1));
        (order, stepsAtOrder, failures, trusted, IsIllSuited) = (1, 0, 0, 0, false);
        return length / 100;
    }

    public bool TryStep(double from, double to, out double growth)
    {
        var shift = Predict(to);
        var size = Correct(to, shift)
            ? Caution * (to - from) / (to - times[order]) * norm.Of(error, Current)
            : double.PositiveInfinity;
        if (!(size <= 1))
        {
            growth = Math.Clamp(Growth(size, order), order == 1 && double.IsFinite(size) ? 0.01 : 0.2, Safety);
            (trusted, stepsAtOrder) = (0, ++failures > 1 ? 0 : stepsAtOrder);
            order -= failures > 1 && order > 1 ? 1 : 0;
            return false;
        }

        Extend(to);
        (lastOrder, growth) = (order, Growth(size, order));
        if (++stepsAtOrder > order)
        {
            growth = ChooseOrder(growth);
            IsIllSuited = lastOrder > 2 && (to - from) * field.FastestDecay() < NotStiff;
        }

        (growth, failures) = (Math.Min(growth, failures > 0 ? 1 : MostGrowth[order]), 0);
        return true;
    }

    public void Interpolate(double elapsed, Span<double> result)
    {
        Tabulate(elapsed, lastOrder);
        Lanes.Combine(differences, layout.Width, basis.AsSpan(0, lastOrder + 1), result);
    }

    private static double Growth(double size, int order) => Safety * Math.Pow(size, -1.0 / (order + 1));

    private Span<double> Row(int row) => differences.AsSpan(row * layout.Width, layout.Width);

    /// <summary>Newton's basis, Π (t − tᵢ), and its slopes.</summary>
    private void Tabulate(double time, int degree)
    {
        basis[0] = 1;
        for (var j = 0; j < degree; j++)
        {
            (basis[j + 1], basisSlopes[j + 1]) = (basis[j] * (time - times[j]), basisSlopes[j] * (time - times[j]) + basis[j]);
        }
    }

    /// <summary>Extrapolates the past, and returns α: the new point's slope is the extrapolated one plus α times its correction.</summary>
    private double Predict(double time)
    {
        Tabulate(time, order);
        Lanes.Combine(differences, layout.Width, basis.AsSpan(0, order + 1), predicted);
        Lanes.Combine(differences, layout.Width, basisSlopes.AsSpan(0, order + 1), slope);
        return basisSlopes[order] / basis[order];
    }

    /// <summary>Finds the new vector, and its distance from the predicted one. False if Newton's method fails.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Correct(double time, double shift)
    {
        field.Linearise(time, predicted);
        factors.Factor(shift, field.Jacobian);
        var rates = field.LinearisedRates;
        for (var i = 0; i < rates.Length; i++)
        {
            error[i] = rates[i] - slope[i];
        }

        factors.Solve(error);
        for (var i = 0; i < rates.Length; i++)
        {
            next[i] = predicted[i] + error[i];
        }

        norm.Weigh(Current, next);
        if (trusted-- <= 0 && !Iterate(time, shift))
        {
            return false;
        }

        // (α − J) S = α Ŝ − Ŝ′ + ∂f/∂p
        for (var i = layout.Head; i < layout.Width; i += Vector<double>.Count)
        {
            Lanes.At(next, i) = Lanes.At(predicted, i) * shift - Lanes.At(slope, i);
        }

        field.AddForcing(next);
        factors.Solve(next.AsSpan(layout.Head), layout.Stride);
        for (var i = 0; i < layout.Width; i += Vector<double>.Count)
        {
            Lanes.At(error, i) = Lanes.At(next, i) - Lanes.At(predicted, i);
        }

        return true;
    }

    private bool Iterate(double time, double shift)
    {
        var previous = norm.OfStates(error);
        for (var iteration = 1; iteration < MostIterations && double.IsFinite(previous); iteration++)
        {
            field.StateRates(time, next, error);
            for (var i = 0; i < layout.States; i++)
            {
                error[i] -= slope[i] + shift * (next[i] - predicted[i]);
            }

            factors.Solve(error);
            for (var i = 0; i < layout.States; i++)
            {
                next[i] += error[i];
            }

            var size = norm.OfStates(error);
            if (size <= NewtonTolerance)
            {
                trusted = iteration == 1 && size <= Settled ? TrustedSteps : 0;
                return true;
            }

            previous = size < previous ? size : double.PositiveInfinity;
        }

        return false;
    }

    /// <summary>Puts the new point at the head of the table.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Extend(double time)
    {
        nint width = layout.Width;
        var (last, reciprocals) = (Math.Min(order + 2, Rows - 1), basis);
        for (var j = 0; j < last; j++)
        {
            reciprocals[j] = 1 / (time - times[j]);
        }

        for (nint i = 0; i < width; i += Vector<double>.Count)
        {
            var difference = Lanes.At(next, i);
            for (var j = 0; j < last; j++)
            {
                ref var entry = ref Lanes.At(differences, j * width + i);
                (entry, difference) = (difference, (difference - entry) * reciprocals[j]);
            }

            Lanes.At(differences, last * width + i) = difference;
        }

        for (var j = Rows - 1; j >= 0; j--)
        {
            times[j] = j > 0 ? times[j - 1] : time;
        }
    }

    /// <summary>Moves to a neighbouring order if that would have allowed a longer step.</summary>
    private double ChooseOrder(double growth)
    {
        for (var other = lastOrder - 1; other <= Math.Min(lastOrder + 1, HighestOrder); other += 2)
        {
            var factor = Caution * (times[0] - times[1]);
            for (var j = 1; j <= other; j++)
            {
                factor *= times[0] - times[j];
            }

            if (other > 0 && Growth(factor * norm.Of(Row(other + 1), Current), other) is var allowed && allowed > growth)
            {
                (growth, order) = (allowed, other);
            }
        }

        stepsAtOrder = 0;
        return growth;
    }
}

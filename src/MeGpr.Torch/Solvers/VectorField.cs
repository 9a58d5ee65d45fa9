using MeGpr.Torch.Data;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// The rates on one smooth stretch of time, and the norm in which errors are judged. A vector holds the states and
/// then, if asked for, their derivatives in each starting state and each parameter. Time counts from the stretch's
/// start, so that short steps stay exact at times like 1.7e9.
/// </summary>
internal sealed class VectorField
{
    // Sensitivities only feed standard errors, which need few digits.
    private const double TightestSensitivityTolerance = 1e-7;

    private readonly CompiledModel compiled;
    private readonly IReadOnlyList<InputSignal> signals;
    private readonly double[] parameters,
        scales,
        inputs,
        inputStarts,
        inputSlopes,
        outputs;
    private readonly double tolerance;
    private double origin;

    public VectorField(CompiledModel compiled, double[] parameters, IReadOnlyList<InputSignal> signals, OdeSettings settings)
    {
        (this.compiled, this.parameters, this.signals) = (compiled, parameters, signals);
        tolerance = settings.Tolerance;
        scales = Array.ConvertAll(settings.Scales, scale => Math.Max(Math.Abs(scale), 1e-200));
        States = compiled.Rates.Count;
        Width = settings.Sensitivities ? States * (1 + States + parameters.Length) : States;
        (inputs, inputStarts, inputSlopes) = (new double[signals.Count], new double[signals.Count], new double[signals.Count]);
        outputs = new double[compiled.Rates.WithPartials.Outputs.Length];
    }

    public int States { get; }

    public int Width { get; }

    /// <summary>Starts a stretch on which every input is linear. Its ends may be steps, so slopes are read inside.</summary>
    public void Enter(double from, double to)
    {
        origin = from;
        double late = Math.Max(from, to),
            middle = (from + to) / 2;
        for (var k = 0; k < inputs.Length; k++)
        {
            var last = signals[k].At(late);
            inputSlopes[k] = late > middle ? (last - signals[k].At(middle)) / (late - middle) : 0;
            inputStarts[k] = last + inputSlopes[k] * (from - late);
        }
    }

    public void Rates(double elapsed, double[] y, double[] rates)
    {
        SetInputs(elapsed);
        if (Width == States)
        {
            compiled.Rates.Values.Evaluate(origin + elapsed, y, parameters, inputs, rates);
            return;
        }

        var n = States;
        compiled.Rates.WithPartials.Evaluate(origin + elapsed, y, parameters, inputs, outputs);
        Array.Clear(rates);
        Array.Copy(outputs, rates, n);
        foreach (var (row, parameter, slot) in compiled.Rates.ByParameter)
        {
            rates[(n + parameter + 1) * n + row] = outputs[slot];
        }

        foreach (var (row, state, slot) in compiled.Rates.ByState)
        {
            for (var offset = n; offset < Width; offset += n)
            {
                rates[offset + row] += outputs[slot] * y[offset + state];
            }
        }
    }

    public void Jacobian(double elapsed, double[] y, double[] jacobian)
    {
        SetInputs(elapsed);
        compiled.Rates.WithPartials.Evaluate(origin + elapsed, y, parameters, inputs, outputs);
        foreach (var (row, state, slot) in compiled.Rates.ByState)
        {
            jacobian[row * States + state] = outputs[slot];
        }
    }

    /// <summary>The size against which changes in a state are judged.</summary>
    public double Size(int state, double[] y) => scales[state] + Math.Abs(y[state]);

    /// <summary>The largest entry of an error in a step between two vectors, in tolerances; infinite if anything is not finite.</summary>
    public double Norm(double[] error, double[] from, double[] to)
    {
        var worst = 0.0;
        for (var offset = 0; offset < Width; offset += States)
        {
            double miss = 0,
                before = 0,
                after = 0;
            for (var i = 0; i < States; i++)
            {
                var weight = 1 / Math.Max(Size(i, from), Size(i, to));
                miss = Math.Max(miss, Math.Abs(error[offset + i]) * weight);
                before = Math.Max(before, Math.Abs(from[offset + i]) * weight);
                after = Math.Max(after, Math.Abs(to[offset + i]) * weight);
            }

            worst = Math.Max(
                worst,
                offset == 0 ? miss / tolerance + 0 * after : SensitivityError(offset / States - 1, from, miss, before, after)
            );
        }

        return double.IsNaN(worst) ? double.PositiveInfinity : worst;
    }

    // A column is judged against its own largest entry, but need not resolve effects below a thousandth of its cause.
    private double SensitivityError(int column, double[] y, double miss, double before, double after)
    {
        var cause = column < States ? Size(column, y) : Math.Abs(parameters[column - States]);
        var size =
            cause > 0 ? Math.Max(before, after) + 1e-3 / cause
            : before > 0 ? Math.Max(before, after)
            : double.PositiveInfinity;
        return miss / size / Math.Max(tolerance, TightestSensitivityTolerance);
    }

    private void SetInputs(double elapsed)
    {
        for (var k = 0; k < inputs.Length; k++)
        {
            inputs[k] = inputStarts[k] + inputSlopes[k] * elapsed;
        }
    }
}

using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>
/// Finds sizes for the parameters and hidden states at which every term of the model matters: terms that are added
/// are alike in size, a rate is its state over the time scale, and an exponential's argument is near one. In
/// logarithms these are linear equations, and their solution changes with the units just as the answer does.
/// </summary>
internal sealed class TermBalance
{
    private const double Certain = 30; // Outweighs every rule of thumb, whose weights are about 1.

    private readonly DataScales scales;
    private readonly Model model;
    private readonly double timeScale;
    private readonly double[] given;
    private readonly Func<double> trust;
    private readonly IncrementalQr equations;
    private readonly int constant;
    private readonly Dictionary<Expr, double> exponentials;

    // Each size is a linear form in the logarithms of the parameters and states, with a constant last.
    private readonly Dictionary<Expr, double[]> sizes = [];
    private readonly Dictionary<Expr, int> termCounts = [];

    private TermBalance(DataScales scales, double timeScale, double[] given, Func<double> trust)
    {
        (this.scales, model, this.timeScale, this.given) = (scales, scales.Problem.Model, timeScale, given);
        (this.trust, exponentials) = (trust, scales.Exponentials.LogSizes(given));
        constant = model.Parameters.Count + model.States.Count;
        equations = new(constant + 1, 16);
    }

    /// <param name="scales">The data's scales.</param>
    /// <param name="timeScale">The time in which states change by their own size.</param>
    /// <param name="given">The value of each parameter that is already chosen, exponents among them; NaN for the rest.</param>
    /// <param name="trust">A factor on the weight of each rule in turn. Not all hold in a real system, so starts trust different ones.</param>
    /// <returns>The sizes; for one of the <see cref="Logarithms"/>, that of its power.</returns>
    public static (double[] Parameters, double[] States) Solve(
        DataScales scales,
        double timeScale,
        double[] given,
        Func<double> trust
    )
    {
        var balance = new TermBalance(scales, timeScale, given, trust);
        balance.AddData();
        balance.AddModel();
        var solution = Array.ConvertAll(balance.LogSizes(), log => Math.Exp(Math.Clamp(log, -140, 140)));
        return (solution[..given.Length], solution[given.Length..]);
    }

    private void AddData()
    {
        for (var c = 0; c < scales.Channels.Length; c++)
        {
            var channel = scales.Problem.Channels[c];
            Require(SizeOf(channel.Value), Known(scales.Channels[c].Size), Certain);
            if (channel.Argument is { } argument && argument.DependsOn(Op.Parameter))
            {
                Require(SizeOf(argument), Known(channel.Family.TypicalArgument(scales.Channels[c].SdUnit)), Certain / 10);
            }
        }

        for (var p = 0; p < given.Length; p++)
        {
            var size = scales.Logarithms.Has(Expr.Parameter(p)) ? scales.Logarithms.Power(Expr.Parameter(p), given[p]) : given[p];
            if (Math.Abs(size) > 0)
            {
                Require(Unknown(p), Known(size), Certain);
            }
        }

        for (var i = 0; i < constant; i++)
        {
            // Settles at 1 whatever nothing else does.
            Require(Unknown(i), Known(1), 1e-4);
        }
    }

    private void AddModel()
    {
        for (var d = 0; d < model.States.Count; d++)
        {
            if (!model.States[d].Rate.IsZero)
            {
                Require(
                    SizeOf(model.States[d].Rate),
                    Mix(SizeOf(Expr.State(d)), 1, Known(timeScale), -1),
                    (scales.Problem.ChannelOfState[d] < 0 ? 0.7 : 1.5) * trust()
                );
            }
        }

        foreach (var known in model.KnownValues.Where(known => !known.Value.IsZero))
        {
            // A state often starts far below its later size, so this counts for little.
            Require(SizeOf(known.Value), SizeOf(Expr.State(known.State)), 0.4 * trust());
        }

        foreach (var condition in model.Events.Select(each => each.Condition))
        {
            SizeOf(condition);
        }

        foreach (
            var jump in model
                .Jumps.DistinctBy(jump => jump.Line)
                .Concat(model.Events.SelectMany(each => each.Jumps))
                .Where(jump => !jump.NewValue.IsZero)
        )
        {
            Require(SizeOf(jump.NewValue), SizeOf(Expr.State(jump.State)), trust());
        }
    }

    private double[] SizeOf(Expr expression)
    {
        foreach (var node in Expr.InOrder(expression))
        {
            if (!sizes.ContainsKey(node))
            {
                sizes[node] = Size(node, node.Left is null ? [] : sizes[node.Left], node.Right is null ? [] : sizes[node.Right]);
            }
        }

        return sizes[expression];
    }

    private double[] Size(Expr node, double[] a, double[] b) =>
        node.Op switch
        {
            _ when scales.Logarithms.Has(node) => Known(1),
            _ when Logarithms.ExponentOf(node) is { } exponent && scales.Logarithms.Has(exponent) => Unknown(
                scales.Logarithms.IndexOf(exponent)
            ),
            _ when exponentials.TryGetValue(node, out var logSize) => Mix(Known(Math.E), logSize, Known(1), 0),
            Op.Constant => Known(node.Value),
            Op.Time => Known(timeScale),
            Op.Input => Known(
                scales.Problem.Experiments.Max(experiment => experiment.Protocol.Inputs[node.Index].Values.Max(Math.Abs))
            ),
            Op.Parameter => Unknown(node.Index),
            Op.State => Unknown(given.Length + node.Index),
            Op.Multiply => Mix(a, 1, b, 1),
            Op.Divide => Mix(a, 1, b, -1),
            Op.Sqrt => Mix(a, 0.5, a, 0),
            Op.Negate or Op.Abs or Op.Floor => a,
            Op.When => b,
            Op.Sign => Known(1),
            Op.Delay => Lagged(a, b),
            Op.Add or Op.Subtract or Op.Min or Op.Max => node.Left!.IsZero ? b
            : node.Right!.IsZero ? a
            : Sum(node, a, b),
            Op.Power when Exponent(node.Right!) is var power && double.IsFinite(power) => Mix(a, power, a, 0),
            Op.Power => NearOne(b, 1),
            Op.Log => NearOne(a, 0.2),
            _ => NearOne(a, 1),
        };

    private double[] Sum(Expr node, double[] a, double[] b)
    {
        int left = termCounts.GetValueOrDefault(node.Left!, 1),
            right = termCounts.GetValueOrDefault(node.Right!, 1);
        var total = (double)(termCounts[node] = Math.Min(left + right, 1000));
        Require(a, b, Math.Sqrt(left * right / total) * trust());
        return Mix(a, left / (double)(left + right), b, right / (double)(left + right));
    }

    private double[] Lagged(double[] value, double[] lag)
    {
        Require(lag, Known(timeScale), trust());
        return value;
    }

    private double[] NearOne(double[] argument, double weight)
    {
        Require(argument, Known(1), weight * trust());
        return Known(1);
    }

    private double Exponent(Expr exponent) =>
        exponent.Rewrite(node => node.Op == Op.Parameter ? given[node.Index] : null) is { IsConstant: true } value
            ? value.Value
            : double.NaN;

    private void Require(double[] a, double[] b, double weight) => Mix(a, weight, b, -weight).CopyTo(equations.Reserve(1));

    private double[] Known(double value)
    {
        var form = new double[constant + 1];
        form[constant] = double.IsNormal(value) ? Math.Log(Math.Abs(value)) : 0;
        return form;
    }

    private double[] Unknown(int index)
    {
        var form = new double[constant + 1];
        form[index] = 1;
        return form;
    }

    private static double[] Mix(double[] a, double timesA, double[] b, double timesB)
    {
        var mixed = new double[a.Length];
        for (var i = 0; i < mixed.Length; i++)
        {
            mixed[i] = timesA * a[i] + timesB * b[i];
        }

        return mixed;
    }

    private double[] LogSizes()
    {
        equations.Fold();
        var logs = new double[constant];
        for (var i = constant - 1; i >= 0; i--)
        {
            var row = equations[i];
            var sum = row[constant];
            for (var j = i + 1; j < constant; j++)
            {
                sum += row[j] * logs[j];
            }

            logs[i] = -sum / row[i];
        }

        return logs;
    }
}

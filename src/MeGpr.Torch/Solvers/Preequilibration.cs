using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>What the <c>settle</c> lines make of a model's initial values in one experiment.</summary>
internal sealed class Preequilibration : ISettler
{
    private readonly Protocol protocol;
    private readonly VectorLayout layout;
    private readonly double time;
    private readonly double[] inputs,
        firstInputs,
        partials;
    private readonly List<(SteadyState Steady, JumpMap Jump)> phases = [];

    /// <summary>The same for experiments whose first phase is the same.</summary>
    private readonly string key;

    public Preequilibration(Protocol protocol, VectorLayout layout, double time)
    {
        (this.protocol, this.layout, this.time) = (protocol, layout, time);
        var (model, compiled) = (protocol.Model, protocol.Compiled);
        (firstInputs, partials) = (inputs = protocol.InputsAt(time), new double[compiled.Starts.WithPartials.Outputs.Length]);
        foreach (var (index, settling) in model.Settlings.Index().Where(each => Evaluate(each.Item.Condition) != 0))
        {
            double[] held =
            [
                .. inputs.Select((value, k) => settling.Held.TryGetValue(k, out var other) ? Evaluate(other) : value),
            ];
            firstInputs = phases.Count == 0 ? held : firstInputs;
            phases.Add((new(compiled.Undisturbed, held, layout, time, settling.Line), compiled.SettlingJumps[index]));
        }

        key = string.Join(' ', compiled.SettlingInputs.Select(k => BitConverter.DoubleToInt64Bits(firstInputs[k])));
    }

    public bool Settle(
        double[] vector,
        double[] parameters,
        OdeSettings settings,
        double span,
        OdeSolution solution,
        SettledStates? shared = null
    )
    {
        var starts = protocol.Compiled.Starts;
        starts.WithPartials.Evaluate(time, [], parameters, firstInputs, partials);
        Array.Copy(partials, vector, layout.States);
        layout.Chain(starts, partials, [], vector.AsSpan(layout.Head));
        foreach (var (index, (rest, jump)) in phases.Index())
        {
            if (index == 0 && shared?.GetValueOrDefault(key) is ({ } from, { } settled))
            {
                Copy(from, settled, vector);
            }
            else if (!rest.Settle(vector, parameters, settings, span, solution))
            {
                return false;
            }
            else if (index == 0)
            {
                shared?.Add(key, (layout, [.. vector]));
            }

            jump.Apply(time, vector, layout, parameters, inputs);
        }

        return true;
    }

    private double Evaluate(Expr value) => value.Evaluate(time, [], [], inputs);

    /// <summary>A cause that only one of the two layouts has plays no part in what they share.</summary>
    private void Copy(VectorLayout from, double[] settled, double[] vector)
    {
        Array.Copy(settled, vector, layout.States);
        foreach (var (column, cause) in layout.Causes.Index())
        {
            var other = Array.IndexOf(from.Causes, cause);
            for (var d = 0; d < layout.States; d++)
            {
                vector[layout.RowOf(d) + column] = other < 0 ? 0 : settled[from.RowOf(d) + other];
            }
        }
    }
}

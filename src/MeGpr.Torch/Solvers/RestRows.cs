namespace MeGpr.Torch.Solvers;

/// <summary>Starting at rest, as linear conditions on the starting states and the parameters.</summary>
internal static class RestRows
{
    /// <summary>The states with those that start at rest settled, and their sensitivities to the other states and the parameters.</summary>
    /// <returns>A solution with one row, or with the failure.</returns>
    public static OdeSolution Settle(Protocol protocol, double[] parameters, double[] states, OdeSettings settings, double span)
    {
        var layout = new VectorLayout(
            states.Length,
            parameters.Length,
            settings.Sensitivities ? [.. Enumerable.Range(0, states.Length + parameters.Length)] : []
        );
        var (solution, resting) = (new OdeSolution(1, layout), protocol.Model.KnownValues.Where(known => known.Settles).ToList());
        var vector = solution.Row(0);
        vector.Clear();
        states.CopyTo(vector);
        for (var d = 0; d < states.Length && settings.Sensitivities; d++)
        {
            vector[layout.RowOf(d) + d] = 1;
        }

        foreach (var known in resting)
        {
            var (value, gradient) = solution.Linearise(
                new([known.Value]),
                0,
                known.Time,
                parameters,
                protocol.InputsAt(known.Time)
            )[0];
            vector[known.State] = value;
            gradient.CopyTo(vector[layout.RowOf(known.State)..]);
        }

        var settled = vector.ToArray();
        ISettler.Of(protocol, layout)?.Settle(settled, parameters, settings, span, solution);
        settled.CopyTo(vector);
        return solution;
    }

    /// <summary>For each such state, the gradient of its distance from where it settles.</summary>
    public static List<(int State, double[] Row)> Of(
        Protocol protocol,
        double[] parameters,
        double[] states,
        OdeSettings settings,
        double span
    )
    {
        var resting = protocol.Model.KnownValues.Where(known => known.Settles).ToList();
        var settled =
            resting.Count == 0 ? null : Settle(protocol, parameters, states, settings with { Sensitivities = true }, span);
        return resting.ConvertAll(known =>
            (
                known.State,
                settled!
                    .SensitivitiesAt(0, known.State)
                    .ToArray()
                    .Select((slope, cause) => (cause == known.State ? 1 : 0) - slope)
                    .ToArray()
            )
        );
    }
}

using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Functions;

/// <summary>A fit on one set of bases, in a form that can be carried to another.</summary>
/// <param name="Problem">Expanded, with its noise as stated.</param>
/// <param name="Priors">Of each function.</param>
/// <param name="Parameters">In the problem's layout.</param>
/// <param name="Sizes">The size to expect of each.</param>
/// <param name="Sds">Of each noise slot.</param>
/// <param name="Paths">Of each experiment, for its starting states and their sizes.</param>
internal sealed record Sketch(
    Problem Problem,
    FunctionPrior[] Priors,
    double[] Parameters,
    double[] Sizes,
    double[] Sds,
    IReadOnlyList<Trajectory> Paths
)
{
    private const double Closeness = 1e-4; // Of the amplitude: how well the new sines are asked to follow the old.
    private const int PointsPerSine = 3;

    /// <summary>Whether it fits well on knots, although the solver could not follow it from its start.</summary>
    public bool IsOnKnotsOnly { get; init; }

    /// <summary>Numbers for one problem's parameters in the places that they have in another expansion of it. Weights get zeros.</summary>
    public static double[] Carried(double[] values, Problem source, Problem to)
    {
        var (own, shift) = (to.Model.Functions[0].FirstWeight, source.Model.Parameters.Count - to.Model.Parameters.Count);
        return
        [
            .. from i in Enumerable.Range(0, to.Layout.Count)
            let p = to.Layout.ParameterAt(i)
            select to.Layout[i].IsWeight
                ? 0
                : values[source.Layout.IndexOf(p < own ? p : p + shift, Math.Max(to.Layout.ExperimentAt(i), 0))],
        ];
    }

    /// <summary>The same functions, as nearly as other bases can hold them.</summary>
    public Sketch On(Problem other)
    {
        FunctionPrior[] priors = [.. Priors.Zip(other.Model.Functions, (prior, function) => prior.On(function.Basis))];
        var (parameters, values) = (Carried(Parameters, Problem, other), Problem.Layout.ValuesIn(0, Parameters));
        foreach (var (old, function, prior) in Problem.Model.Functions.Zip(other.Model.Functions, priors))
        {
            var weights = Project(prior, argument => old.Departure(argument, values));
            weights.CopyTo(parameters, other.Layout.IndexOf(function.FirstWeight, 0));
        }

        return new(other, priors, parameters, Carried(Sizes, Problem, other), Sds, Paths);
    }

    /// <summary>The likeliest weights that give a curve over the basis's range.</summary>
    private static double[] Project(FunctionPrior prior, Func<double, double> curve)
    {
        var (basis, sds) = (prior.Basis, prior.Sds.ToArray());
        var (points, factor) = (
            PointsPerSine * (int)basis.Sines.Resolution + 10,
            new IncrementalQr(basis.Count + 1, basis.Count)
        );
        double[] places = [.. Enumerable.Range(0, points + 1).Select(k => basis.From + basis.Span * k / points)];
        for (var j = 0; j < basis.Count; j++)
        {
            factor[j][j] = Closeness * prior.Amplitude / sds[j];
        }

        foreach (var place in places)
        {
            double[] row = [.. basis.At(place), curve(place)];
            row.CopyTo(factor.Reserve(1));
        }

        factor.Fold();
        var weights = new double[basis.Count];
        for (var j = basis.Count - 1; j >= 0; j--)
        {
            weights[j] = (factor[j][^1] - ParameterCovariance.Dot(factor[j][(j + 1)..], weights.AsSpan(j + 1))) / factor[j][j];
        }

        return weights;
    }
}

using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Problems;

/// <summary>
/// Decides how each measured column's noise is fitted. One sd for values that are all known is found in closed form.
/// Any other argument is an expression, and one that the model leaves open becomes a further parameter.
/// </summary>
internal sealed class NoiseBinder(Model model)
{
    private readonly List<Parameter> parameters = [.. model.Parameters];
    private readonly OrderedDictionary<object, (NoiseGroup Group, Expr? Argument)> groups = [];

    public Model Model => parameters.Count > model.Parameters.Count ? model.With(parameters) : model;

    public List<NoiseGroup> Groups => [.. groups.Values.Select(each => each.Group)];

    /// <param name="name">The column.</param>
    /// <param name="value">What it measures.</param>
    /// <param name="seriesOf">A column's values in every experiment.</param>
    public Channel Bind(string name, Expr value, Func<string, IEnumerable<Series>> seriesOf)
    {
        var (noise, family) = (model.Noise.FirstOrDefault(each => each.Columns.Contains(name)), model.FamilyOf(name));
        var key = noise ?? (object)name;
        if (!groups.TryGetValue(key, out var group))
        {
            var series = (noise?.Columns ?? [name]).SelectMany(seriesOf).ToList();
            var isLeastSquares =
                family is LeastSquaresFamily
                && noise?.Argument is null or { IsConstant: true }
                && series.TrueForAll(each => each.Censoring is null);
            groups[key] = group = isLeastSquares
                ? (new(noise?.FixedSd), null)
                : (
                    new(1),
                    noise?.Argument
                        ?? (
                            family.ArgumentName is null || series.TrueForAll(each => each.Sds is not null)
                                ? Expr.One
                                : Open(name, family, noise?.Line ?? 0)
                        )
                );
        }

        return new(name, value, groups.IndexOf(key), family) { Argument = group.Argument };
    }

    private Expr Open(string name, NoiseFamily family, int line)
    {
        parameters.Add(
            new($"the {family.ArgumentName} of {name}", 0, family.LargestArgument, null, null, false, line) { IsNoise = true }
        );
        return Expr.Parameter(parameters.Count - 1);
    }
}

using MeGpr.Torch.Language;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Functions;

/// <summary>An unknown function at evenly spaced arguments, on its link's scale, where it is nearly normal.</summary>
internal sealed class FunctionCurve
{
    private readonly UnknownFunction function;
    private readonly double[][] basis;
    private readonly double level;

    /// <param name="function">Expanded.</param>
    /// <param name="values">The parameters, in the model's order.</param>
    /// <param name="range">Of the argument.</param>
    /// <param name="points">How many.</param>
    public FunctionCurve(UnknownFunction function, double[] values, ArgumentRange range, int points)
    {
        (this.function, level) = (function, values[function.Level]);
        At = [.. Enumerable.Range(0, points).Select(k => double.Lerp(range.From, range.To, k / (points - 1.0)))];
        basis = Array.ConvertAll(At, function.Basis.At);
        Latent = Array.ConvertAll(basis, row =>
            function.Link.Of(level) + ParameterCovariance.Dot(row, values.AsSpan(function.FirstWeight))
        );
    }

    public double[] At { get; }

    public double[] Latent { get; }

    public double[] Sds(ParameterCovariance covariance) => Array.ConvertAll(basis, row =>
        {
            var mix = new double[covariance.Mix(0, function.Level).Length];
            ParameterCovariance.AddTo(mix, function.Link.Slope(level), covariance.Mix(0, function.Level));
            for (var j = 0; j < row.Length; j++)
            {
                ParameterCovariance.AddTo(mix, row[j], covariance.Mix(0, function.FirstWeight + j));
            }

            return Math.Sqrt(ParameterCovariance.Dot(mix, mix));
        });
}

using System.Globalization;

namespace MeGpr.Experiments;

/// <summary>One line of what every contestant prints.</summary>
/// <param name="Seconds">The time of the fit alone.</param>
/// <param name="Numbers">The parameters and then the fitted path, state by state; empty if the fit gave up.</param>
internal sealed record PeerFit(double Seconds, double[] Numbers)
{
    private const string Prefix = "fit,";

    /// <summary>The solvers print their complaints among the results.</summary>
    public static List<PeerFit> Parse(string output) =>
        [
            .. output
                .Split('\n')
                .Where(line => line.StartsWith(Prefix, StringComparison.Ordinal))
                .Select(line =>
                    line.Split(',')
                        .Skip(1)
                        .Select(cell => double.TryParse(cell, CultureInfo.InvariantCulture, out var number) ? number : double.NaN)
                        .ToArray()
                )
                .Select(numbers => new PeerFit(numbers[0], numbers[1..])),
        ];

    public override string ToString() => Prefix + string.Join(',', Numbers.Prepend(Seconds));
}

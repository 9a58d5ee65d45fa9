using MeGpr.Torch;

namespace MeGpr.Cli.Output;

/// <summary>All of a fit's estimates as CSV, one to a row.</summary>
internal static class EstimateTable
{
    public static void Write(TextWriter file, FitResult fit)
    {
        using var csv = new CsvOutput(
            file,
            ["name", "kind", "estimate", "se", "lower", "upper", "profile_lower", "profile_upper"]
        );
        Add("parameter", fit.Parameters, fit.Profiles);
        Add("fixed", Bare(fit.Model.Fixed));
        Add("derived", fit.Derived, fit.Profiles);
        Add("initial", fit.Initial);
        Add("noise", Bare(fit.Noise));

        void Add(
            string kind,
            IEnumerable<KeyValuePair<string, Estimate>> estimates,
            IReadOnlyDictionary<string, Profile>? profiles = null
        )
        {
            foreach (var (name, estimate) in estimates)
            {
                var profile = profiles?.GetValueOrDefault(name);
                csv.WriteRow(
                    [name, kind],
                    [estimate.Value, estimate.StandardError, estimate.Lower, estimate.Upper, profile?.Lower, profile?.Upper]
                );
            }
        }
    }

    private static IEnumerable<KeyValuePair<string, Estimate>> Bare(IReadOnlyDictionary<string, double> values) =>
        values.Select(pair => KeyValuePair.Create(pair.Key, new Estimate(pair.Value, null, null, null)));
}

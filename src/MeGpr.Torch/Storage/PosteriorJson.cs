using System.Text.Json;
using MeGpr.Torch.Sampling;

namespace MeGpr.Torch.Storage;

/// <summary>A posterior as scripts read it. Members may be added to a format, but never renamed or removed.</summary>
internal static class PosteriorJson
{
    private const int Format = 1;

    public static string NameOf(QuantityKind kind) => JsonNamingPolicy.CamelCase.ConvertName(kind.ToString());

    public static void Write(Utf8JsonWriter json, PosteriorRecord posterior)
    {
        json.WriteStartObject();
        json.WriteNumber("format", Format);
        json.WriteString("status", ResultJson.NameOf(posterior.Status));
        json.WriteNumber("chains", posterior.Chains);
        json.WriteNumber("draws", posterior.Draws);
        json.WriteNumber("divergences", posterior.Divergences);
        json.Map(
            "posterior",
            new OrderedDictionary<string, Quantity>(posterior.Quantities.Select(each => KeyValuePair.Create(each.Name, each))),
            quantity =>
            {
                var marginal = posterior.Marginals[quantity.Name];
                json.Number("mean", marginal.Mean);
                json.Number("sd", marginal.Sd);
                json.Number("q5", marginal.Quantile(0.05));
                json.Number("q50", marginal.Median);
                json.Number("q95", marginal.Quantile(0.95));
                json.Number("rhat", marginal.Rhat);
                json.Number("ess", marginal.BulkEss);
                json.Number("essTail", marginal.TailEss);
                json.WriteString("kind", NameOf(quantity.Kind));
                json.WriteString("column", quantity.Column);
                json.WriteString("assumedPrior", quantity.Assumed);
            }
        );
        json.Map("fixed", posterior.Fit.Model.Fixed, value => json.Number("value", value));
        ResultJson.Write(json, posterior.Warnings);
        json.Number("seconds", posterior.Seconds);
        json.WriteEndObject();
    }
}

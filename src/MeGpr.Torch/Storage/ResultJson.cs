using System.Text.Json;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Storage;

/// <summary>The result as scripts read it. Members may be added to a format, but never renamed or removed.</summary>
internal static class ResultJson
{
    private const int Format = 1;

    public static string NameOf(FitMethod method) => method == FitMethod.SemiAdam ? "semi-adam" : "gauss-newton";

    public static string NameOf(FitStatus status) => status == FitStatus.Converged ? "converged" : "not-converged";

    public static string NameOf(Objective objective) => objective == Objective.Joint ? "joint" : "conditional";

    public static void Write(Utf8JsonWriter json, FitRecord fit)
    {
        json.WriteStartObject();
        json.WriteNumber("format", Format);
        json.WriteString("status", NameOf(fit.Status));
        json.WriteString("method", NameOf(fit.Method));
        json.Map("parameters", fit.Parameters, estimate => Write(json, estimate));
        json.Map("initial", fit.Initial, estimate => Write(json, estimate));
        json.Map("fixed", fit.Model.Fixed, value => json.Number("value", value));
        json.Map("derived", fit.Derived, estimate => Write(json, estimate));
        json.Map("functions", fit.Functions, function => FunctionJson.Write(json, function));
        json.Map("noise", fit.Noise, sd => json.Number("estimate", sd));
        json.Number("rss", fit.Rss);
        json.Number("logLikelihood", fit.LogLikelihood);
        json.Number("aic", fit.Aic);
        json.Number("bic", fit.Bic);
        json.Number("degreesOfFreedom", fit.ResidualDegrees);
        json.Number("defect", fit.Defect);
        json.WriteStartObject("correlation");
        json.Array("names", fit.Correlation.Names, json.WriteStringValue);
        json.Array("values", fit.Correlation.Values, row => json.Array(null, row, value => json.Number(value)));
        json.WriteEndObject();
        json.Map("profiles", fit.Profiles, profile => Write(json, profile));
        if (fit.Process is { } process)
        {
            Write(json, process);
        }

        Write(json, fit.Warnings);
        json.WriteNumber("iterations", fit.Iterations);
        json.Number("seconds", fit.Seconds);
        json.WriteEndObject();
    }

    public static FitRecord Read(JsonElement json, Model model) =>
        new()
        {
            Model = model,
            Status = json.Text("status") == "converged" ? FitStatus.Converged : FitStatus.NotConverged,
            Method = json.Text("method") == NameOf(FitMethod.SemiAdam) ? FitMethod.SemiAdam : FitMethod.GaussNewton,
            Parameters = json.Map("parameters", ReadEstimate),
            Initial = json.Map("initial", ReadEstimate),
            Derived = json.Has("derived") ? json.Map("derived", ReadEstimate) : [],
            Functions = json.Has("functions") ? json.Map("functions", FunctionJson.ReadEstimate) : [],
            Noise = json.Map("noise", noise => noise.Number("estimate")),
            Rss = json.Number("rss"),
            LogLikelihood = json.Number("logLikelihood"),
            Aic = json.Number("aic"),
            Bic = json.Number("bic"),
            ResidualDegrees = json.Has("degreesOfFreedom") ? json.Optional("degreesOfFreedom") : null,
            Defect = json.Optional("defect"),
            Correlation = new(
                json.GetProperty("correlation").Array("names", Json.Text),
                json.GetProperty("correlation").Array("values", row => row.EnumerateArray().Select(Json.Optional).ToArray())
            ),
            Profiles = json.Map("profiles", profile => new Profile(
                profile.Optional("lower"),
                profile.Optional("upper"),
                profile.Number("threshold"),
                profile.Numbers("values"),
                profile.Numbers("deviances")
            )),
            Warnings = json.Array("warnings", warning => new FitWarning(warning.Text("code"), warning.Text("message"))),
            Process = json.TryGetProperty("process", out var process) ? ReadProcess(process) : null,
            Iterations = json.GetProperty("iterations").GetInt32(),
            Seconds = json.Number("seconds"),
        };

    public static Estimate ReadEstimate(JsonElement json) =>
        new(json.Number("estimate"), json.Optional("se"), json.Optional("lower"), json.Optional("upper"));

    public static void Write(Utf8JsonWriter json, Estimate estimate)
    {
        json.Number("estimate", estimate.Value);
        json.Number("se", estimate.StandardError);
        json.Number("lower", estimate.Lower);
        json.Number("upper", estimate.Upper);
    }

    public static void Write(Utf8JsonWriter json, IReadOnlyList<FitWarning> warnings) =>
        json.Objects("warnings", warnings, warning =>
        {
            json.WriteString("code", warning.Code);
            json.WriteString("message", warning.Message);
        });

    public static void Write(Utf8JsonWriter json, IReadOnlyList<SearchStart> starts) => json.Objects("starts", starts, start =>
        {
            json.Number("shortfall", start.Shortfall);
            json.WriteBoolean("independent", start.IsIndependent);
            json.WriteBoolean("converged", start.IsConverged);
        });

    public static SearchStart[] ReadStarts(JsonElement parent) =>
        parent.Has("starts")
            ? parent.Array("starts", start => new SearchStart(
                start.GetProperty("shortfall").GetDouble(),
                start.GetProperty("independent").GetBoolean(),
                start.GetProperty("converged").GetBoolean()
            ))
            : [];

    private static ProcessFit ReadProcess(JsonElement json) =>
        new(
            json.Text("kernel"),
            json.Text("objective") == NameOf(Objective.Joint) ? Objective.Joint : Objective.Conditional,
            json.Number("logMarginalLikelihood"),
            json.Map("hyperparameters", each => each.Number("estimate"))
        );

    private static void Write(Utf8JsonWriter json, ProcessFit process)
    {
        json.WriteStartObject("process");
        json.WriteString("kernel", process.Kernel);
        json.WriteString("objective", NameOf(process.Objective));
        json.Number("logMarginalLikelihood", process.LogMarginalLikelihood);
        json.Map("hyperparameters", process.Hyperparameters, value => json.Number("estimate", value));
        json.WriteEndObject();
    }

    private static void Write(Utf8JsonWriter json, Profile profile)
    {
        json.Number("lower", profile.Lower);
        json.Number("upper", profile.Upper);
        json.Number("threshold", profile.Threshold);
        json.Numbers("values", profile.Values);
        json.Numbers("deviances", profile.Deviances);
    }
}

using System.Text.Json;
using MeGpr.Torch.Common;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Storage;

/// <summary>Unknown functions in a result, and their bases in a saved fit.</summary>
internal static class FunctionJson
{
    public static void Write(Utf8JsonWriter json, FunctionEstimate function)
    {
        json.WriteString("argument", function.Argument);
        json.WriteString("kernel", function.Kernel);
        json.Map("hyperparameters", function.Hyperparameters, value => json.Number("estimate", value));
        json.Number("degreesOfFreedom", function.DegreesOfFreedom);
        json.Numbers("at", function.At);
        json.Numbers("estimate", function.Values);
        json.Numbers("lower", function.Lower);
        json.Numbers("upper", function.Upper);
        json.Array("informed", function.Informed, json.WriteBooleanValue);
    }

    public static FunctionEstimate ReadEstimate(JsonElement json)
    {
        var function = new FunctionEstimate
        {
            Argument = json.Text("argument"),
            Kernel = json.Text("kernel"),
            Hyperparameters = json.Map("hyperparameters", each => each.Number("estimate")),
            DegreesOfFreedom = json.Number("degreesOfFreedom"),
            At = json.Numbers("at"),
            Values = json.Numbers("estimate"),
            Lower = json.Numbers("lower"),
            Upper = json.Numbers("upper"),
            Informed = json.Array("informed", each => each.GetBoolean()),
        };
        int[] lengths = [function.Values.Count, function.Lower.Count, function.Upper.Count, function.Informed.Count];
        return Array.TrueForAll(lengths, length => length > 0 && length == function.At.Count)
            ? function
            : throw new JsonException("A function's lists differ in length.");
    }

    public static void Write(Utf8JsonWriter json, FunctionBasis basis)
    {
        json.Number("from", basis.From);
        json.Number("to", basis.To);
        json.Number("padding", basis.Sines.Padding);
        json.WriteNumber("sines", basis.Sines.Count);
    }

    public static FunctionBasis ReadBasis(JsonElement json) =>
        new FunctionBasis(
            json.Number("from"),
            json.Number("to"),
            new(json.Number("padding"), json.GetProperty("sines").GetInt32())
        )
            is { Span: > 0, Sines: { Padding: > 0, Count: > 0 and <= InputLimits.Sines } } basis
            ? basis
            : throw new JsonException("A basis is empty or too large.");
}

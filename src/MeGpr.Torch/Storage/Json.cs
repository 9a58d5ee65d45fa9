using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace MeGpr.Torch.Storage;

/// <summary>
/// JSON in which a number that is not finite is null. Documents are written member by member, so that renaming a
/// property cannot change a stored format, and the serializer's start-up cost is never paid.
/// </summary>
internal static class Json
{
    /// <summary>Whether an exception is what parsing a damaged document, or reading a member of it, throws.</summary>
    public static bool IsDamage(Exception fault) =>
        fault is JsonException or KeyNotFoundException or InvalidOperationException or FormatException or ArgumentException;

    // The default encoder would write u' as u\u0027. This text is never placed in HTML.
    public static Utf8JsonWriter Writer(Stream stream, bool indented) =>
        new(
            stream,
            new JsonWriterOptions
            {
                Indented = indented,
                NewLine = "\n",
                Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
            }
        );

    public static string Text(Action<Utf8JsonWriter> write)
    {
        using var stream = new MemoryStream();
        using (var json = Writer(stream, indented: true))
        {
            write(json);
        }

        return Encoding.UTF8.GetString(stream.ToArray());
    }

    public static void Number(this Utf8JsonWriter json, string name, double? value)
    {
        json.WritePropertyName(name);
        json.Number(value);
    }

    public static void Number(this Utf8JsonWriter json, double? value)
    {
        if (value is { } number && double.IsFinite(number))
        {
            json.WriteNumberValue(number);
        }
        else
        {
            json.WriteNullValue();
        }
    }

    public static void Numbers(this Utf8JsonWriter json, string name, IEnumerable<double> values) =>
        json.Array(name, values, value => json.Number(value));

    public static void Array<T>(this Utf8JsonWriter json, string? name, IEnumerable<T> items, Action<T> write)
    {
        if (name is not null)
        {
            json.WritePropertyName(name);
        }

        json.WriteStartArray();
        foreach (var item in items)
        {
            write(item);
            if (json.BytesPending > 1 << 16)
            {
                json.Flush();
            }
        }

        json.WriteEndArray();
    }

    /// <summary>An array of objects, whose members <paramref name="write"/> gives.</summary>
    public static void Objects<T>(this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> write) =>
        json.Array(name, items, item =>
        {
            json.WriteStartObject();
            write(item);
            json.WriteEndObject();
        });

    /// <summary>An object of objects, one for each key.</summary>
    public static void Map<T>(this Utf8JsonWriter json, string name, IReadOnlyDictionary<string, T> items, Action<T> write)
    {
        json.WriteStartObject(name);
        foreach (var (key, item) in items)
        {
            json.WriteStartObject(key);
            write(item);
            json.WriteEndObject();
        }

        json.WriteEndObject();
    }

    /// <summary>Whether a member is there. One that was added to a format is absent from older files.</summary>
    public static bool Has(this JsonElement parent, string name) => parent.TryGetProperty(name, out _);

    public static double? Optional(this JsonElement number) => number.ValueKind == JsonValueKind.Null ? null : number.GetDouble();

    public static double? Optional(this JsonElement parent, string name) => parent.GetProperty(name).Optional();

    public static double Number(this JsonElement parent, string name) => parent.Optional(name) ?? double.NaN;

    public static double[] Numbers(this JsonElement parent, string name) =>
        parent.Array(name, item => item.Optional() ?? double.NaN);

    public static string Text(this JsonElement text) => text.GetString() ?? throw new JsonException("A text is null.");

    public static string Text(this JsonElement parent, string name) => parent.GetProperty(name).Text();

    public static T[] Array<T>(this JsonElement parent, string name, Func<JsonElement, T> read) =>
        [.. parent.GetProperty(name).EnumerateArray().Select(read)];

    public static OrderedDictionary<string, T> Map<T>(this JsonElement parent, string name, Func<JsonElement, T> read) =>
        new(parent.GetProperty(name).EnumerateObject().Select(member => KeyValuePair.Create(member.Name, read(member.Value))));
}

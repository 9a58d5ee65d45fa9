using System.Globalization;

namespace MeGpr.Cli.Output;

/// <summary>Numbers and names as people read them.</summary>
internal static class Display
{
    /// <summary>Stands for a number that does not exist.</summary>
    public const string Missing = "-";

    /// <summary>A number to so many significant digits, with an exponent only when it is very large or small.</summary>
    public static string Number(double? value, int digits = 4)
    {
        if (value is not { } number || !double.IsFinite(number) || number == 0)
        {
            return value == 0 ? "0" : Missing;
        }

        var magnitude = Magnitude(number);
        return magnitude is < -4 or > 6
            ? number.ToString($"0.{new string('0', digits - 1)}e0", CultureInfo.InvariantCulture)
            : number.ToString($"F{Math.Max(digits - 1 - magnitude, 0)}", CultureInfo.InvariantCulture);
    }

    /// <summary>A number with four digits, or as many more as it takes to show two digits of its standard error.</summary>
    public static string Beside(double? value, double? standardError) =>
        Number(
            value,
            value is { } number && number != 0 && standardError is > 0 and var error
                ? Math.Clamp(Magnitude(number) - Magnitude(error) + 2, 4, 10)
                : 4
        );

    /// <summary>Scores are compared by their differences, so they keep their decimals however large they are.</summary>
    public static string Score(double? score) => Beside(score, 0.1);

    public static string Decimals(double? value, string format) =>
        value?.ToString(format, CultureInfo.InvariantCulture) ?? Missing;

    public static string Count(int count, string noun) =>
        string.Create(CultureInfo.InvariantCulture, $"{count:N0} {noun}{(count == 1 ? "" : "s")}");

    /// <summary>The user's text without the characters that a terminal would act on, or that XML forbids.</summary>
    public static string Printable(string text) =>
        string.Concat(
            text.EnumerateRunes()
                .Select(rune =>
                    rune.Value
                        is < 0x20
                            or (>= 0x7F and <= 0x9F)
                            or (>= 0x202A and <= 0x202E)
                            or (>= 0x2066 and <= 0x2069)
                            or 0xFFFE
                            or 0xFFFF
                        ? "\uFFFD"
                        : rune.ToString()
                )
        );

    private static int Magnitude(double number) => (int)Math.Clamp(Math.Floor(Math.Log10(Math.Abs(number))), -400, 400);
}

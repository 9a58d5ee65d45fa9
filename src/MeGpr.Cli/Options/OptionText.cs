using System.CommandLine;
using System.Globalization;
using MeGpr.Torch;
using MeGpr.Torch.Solvers;
using MeGpr.Torch.Trials;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Cli.Options;

/// <summary>Reads the small notations that options use: grids of times, lists, and NAME=VALUE pairs.</summary>
internal static class OptionText
{
    private const int MostThreads = 1024;
    private const int MostTimes = 10_000_000;

    public static double[] Times(string text)
    {
        const string remedy = "Write start:stop:count, such as 0:20:41, or a list, such as 0,1,2.5.";
        var parts = text.Split(':');
        if (parts.Length == 1)
        {
            return [.. Items([text]).Select(item => Number(item, "--times", remedy))];
        }

        if (
            parts.Length != 3
            || !int.TryParse(parts[2], CultureInfo.InvariantCulture, out var count)
            || count is < 1 or > MostTimes
        )
        {
            throw new InputException(
                $"--times {Quote(text)} does not end in a count from 1 to {MostTimes:N0} after its start and stop.",
                remedy
            );
        }

        var (start, stop) = (Number(parts[0], "--times", remedy), Number(parts[1], "--times", remedy));
        return count > 1 || start == stop
            ? Tidy(TimeGrid.Between(start, stop, count))
            : throw new InputException(
                $"--times {Quote(text)} asks for one time only: its last number is a count, not a step.",
                remedy
            );
    }

    public static TimeSpan? Duration(string? seconds, string option) =>
        seconds is null ? null
        : Number(seconds, option, "Give a number of seconds.") is > 0 and var value
            ? TimeSpan.FromSeconds(Math.Clamp(value, 1e-6, 1e9))
        : throw new InputException($"{option} must be above zero.", "Give a number of seconds.");

    public static string[] Items(string[]? lists) =>
        [
            .. (lists ?? []).SelectMany(list =>
                list.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
            ),
        ];

    public static Dictionary<string, string> Pairs(IEnumerable<string> items, string option)
    {
        var pairs = new Dictionary<string, string>();
        foreach (var item in items)
        {
            if (item.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } name, { Length: > 0 } value])
            {
                throw new InputException(
                    $"{option} takes NAME=VALUE pairs, not {Quote(item)}.",
                    "Separate pairs with commas, and write decimals with a point."
                );
            }

            if (!pairs.TryAdd(name, value))
            {
                throw new InputException($"{option} gives {Quote(name)} twice.", "Give each name once.");
            }
        }

        return pairs;
    }

    public static Dictionary<string, double> Values(IEnumerable<string> items, string option) =>
        Pairs(items, option).ToDictionary(pair => pair.Key, pair => Number(pair.Value, option));

    public static Dictionary<string, double> Values(ParseResult parsed, Option<string[]> option) =>
        Values(Items(parsed.GetValue(option)), option.Name);

    public static double Number(string text, string option, string remedy = "Write it like 0.25 or 1e-3.") =>
        double.TryParse(text.Replace('−', '-'), NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
        && double.IsFinite(number)
            ? number
            : throw new InputException($"{Quote(text)} in {option} is not a finite number.", remedy);

    public static int InRange(int value, string option, int most) =>
        value >= 1 && value <= most
            ? value
            : throw new InputException($"{option} is {value}.", $"Give a number from 1 to {most:N0}.");

    public static int Threads(int? given) => InRange(given ?? Environment.ProcessorCount, "--threads", MostThreads);

    public static Shard Shard(string? text, string? folder) =>
        text is null ? Torch.Trials.Shard.Whole
        : text.Split('/') is [var first, var second]
        && int.TryParse(first, CultureInfo.InvariantCulture, out var number)
        && int.TryParse(second, CultureInfo.InvariantCulture, out var count)
        && number >= 1
        && number <= count
            ? (
                count == 1 || folder is not null
                    ? new(number, count)
                    : throw new InputException("A shard needs a folder to be merged from.", "Add --out DIR.")
            )
        : throw new InputException(
            $"--shard {Quote(text)} is not a share of a run.",
            "Write it like 3/8. Shards count from 1, up to their number."
        );

    // 0.1:1:10 must hold 0.3 itself: 0.30000000000000004 would fall after a jump at 0.3.
    private static double[] Tidy(double[] times)
    {
        var slack = Math.Min(
            1e-15 * Math.Max(Math.Abs(times[0]), Math.Abs(times[^1])),
            1e-6 * Math.Abs(times[^1] - times[0]) / times.Length
        );
        return Array.ConvertAll(times, time => Math.Abs(time) < slack ? 0
            : double.Parse(time.ToString("G12", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture) is var round
            && Math.Abs(round - time) < slack
                ? round
            : time);
    }
}

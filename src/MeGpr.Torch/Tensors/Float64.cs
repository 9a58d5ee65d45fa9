using System.Runtime.InteropServices;
using TorchSharp;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tensors;

/// <summary>Makes and reads tensors with the type and device always stated: TorchSharp's defaults are float32 and global.</summary>
internal static class Float64
{
    /// <summary>How often this thread has read a tensor back. On a GPU each is a wait for all the work before it.</summary>
    [field: ThreadStatic]
    public static long Reads { get; private set; }

    /// <summary>A copy of the values, row by row; a vector if no shape is given.</summary>
    public static Tensor From(double[] values, Device device, params long[] shape) =>
        values.Length == 0
            ? Zeros(device, shape.Length == 0 ? [0] : shape)
            : tensor(values, shape.Length == 0 ? [values.Length] : shape, ScalarType.Float64, CPU).to(device, copy: true);

    /// <summary>Rows of equal length as a matrix.</summary>
    public static Tensor FromRows(IEnumerable<double[]> rows, Device device)
    {
        var all = rows.ToArray();
        var width = all[0].Length;
        var values = new double[all.Length * width];
        for (var row = 0; row < all.Length; row++)
        {
            all[row].CopyTo(values, row * width);
        }

        return From(values, device, all.Length, width);
    }

    /// <summary>Positions for <c>index_select</c> and <c>gather</c>.</summary>
    public static Tensor Indices(long[] values, Device device, params long[] shape) =>
        tensor(values, shape.Length == 0 ? [values.Length] : shape, ScalarType.Int64, CPU).to(device, copy: true);

    /// <summary>One value in every place; a tensor of no dimensions if no shape is given.</summary>
    public static Tensor Full(double value, Device device, params long[] shape)
    {
        using Scalar fill = value;
        return full(shape, fill, ScalarType.Float64, device);
    }

    public static Tensor Zeros(Device device, params long[] shape) => zeros(shape, ScalarType.Float64, device);

    public static Tensor Identity(long size, Device device) => eye(size, size, ScalarType.Float64, device);

    /// <summary>The values row by row, from any device and any type.</summary>
    public static double[] ToDoubles(this Tensor values)
    {
        Reads++;
        using var scope = NewDisposeScope();
        return values.numel() == 0
            ? []
            : MemoryMarshal.Cast<byte, double>(values.detach().to(ScalarType.Float64, CPU).contiguous().bytes).ToArray();
    }

    /// <summary>The values of each entry of the leading dimension.</summary>
    public static double[][] ToRows(this Tensor values)
    {
        var (all, count) = (values.ToDoubles(), (int)values.shape[0]);
        var width = all.Length / count;
        return [.. Enumerable.Range(0, count).Select(row => all[(row * width)..((row + 1) * width)])];
    }

    /// <summary>Several tensors with one leading dimension in a single read: for each entry of it, the values of each tensor.</summary>
    public static double[][][] ReadTogether(long count, IReadOnlyList<Tensor> tensors)
    {
        var all = cat([.. tensors.Select(each => each.detach().reshape(count, each.numel() / count))], 1).ToDoubles();
        var (entries, next) = (new double[count][][], 0);
        for (var entry = 0; entry < count; entry++)
        {
            entries[entry] = [.. tensors.Select(each => all[next..(next += (int)(each.numel() / count))])];
        }

        return entries;
    }
}

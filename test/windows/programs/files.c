/* The twin of files.ts, for an installed MPI alone. */
#include <mpi.h>
#include <stdio.h>
#include <string.h>

static int *ints(int count, int first) {
  static int values[64];
  for (int i = 0; i < count; i++) values[i] = first + i;
  return values;
}

int main(int argc, char **argv) {
  int rank, size, count, got[4], rest[5];
  MPI_File file;
  MPI_Status status;
  MPI_Request request;
  MPI_Offset first, appended_at, last, bytes;
  MPI_Datatype block, cyclic, every_other, record;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);

  char letters[64];
  double number = rank + 0.25;
  memset(letters, 97 + rank, sizeof letters);
  MPI_File_open(MPI_COMM_WORLD, argv[1], MPI_MODE_RDWR | MPI_MODE_CREATE | MPI_MODE_EXCL, MPI_INFO_NULL, &file);
  MPI_File_write_ordered(file, letters, rank + 1, MPI_BYTE, &status);
  MPI_File_write_at(file, 17 + 9 * rank, &number, 1, MPI_DOUBLE, &status);

  /* Data sieving and collective buffering may fill the holes of a view with whatever was in their buffers. */
  MPI_Info direct;
  MPI_Info_create(&direct);
  MPI_Info_set(direct, "romio_ds_write", "disable");
  MPI_Info_set(direct, "romio_cb_write", "disable");
  MPI_Type_create_subarray(2, (int[]){3, 2 * size}, (int[]){3, 2}, (int[]){0, 2 * rank}, MPI_ORDER_C, MPI_INT, &block);
  MPI_Type_commit(&block);
  MPI_File_set_view(file, 64, MPI_INT, block, "native", direct);
  MPI_File_write_all(file, ints(4, 100 * rank), 4, MPI_INT, &status);
  MPI_File_write(file, ints(5, 100 * rank + 4), 5, MPI_INT, &status);
  MPI_File_get_position(file, &first);

  short shorts[6];
  for (int i = 0; i < 6; i++) shorts[i] = (short)(10 * rank + i);
  MPI_Type_create_darray(size, rank, 1, (int[]){20}, (int[]){MPI_DISTRIBUTE_CYCLIC}, (int[]){2}, &size, MPI_ORDER_C,
                         MPI_SHORT, &cyclic);
  MPI_Type_commit(&cyclic);
  MPI_Type_vector(3, 1, 2, MPI_SHORT, &every_other);
  MPI_Type_commit(&every_other);
  MPI_File_set_view(file, 512, MPI_SHORT, cyclic, "native", direct);
  MPI_File_write_at_all(file, 1, shorts, 1, every_other, &status);

  struct {
    int key;
    double value;
  } memory = {rank, -(double)rank};
  MPI_Type_create_struct(2, (int[]){1, 1}, (MPI_Aint[]){0, 8}, (MPI_Datatype[]){MPI_INT, MPI_DOUBLE}, &record);
  MPI_Type_commit(&record);
  MPI_File_set_view(file, 600, MPI_BYTE, MPI_BYTE, "native", MPI_INFO_NULL);
  MPI_File_iwrite_at(file, 12 * rank, &memory, 1, record, &request);
  MPI_Wait(&request, &status);
  MPI_File_seek(file, 100 + 4 * rank, MPI_SEEK_SET);
  MPI_File_iwrite(file, ints(1, 7 + rank), 1, MPI_INT, &request);
  MPI_Wait(&request, &status);
  MPI_File_sync(file);
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_File_set_size(file, 720);
  MPI_File_close(&file);
  MPI_Barrier(MPI_COMM_WORLD);

  MPI_File_open(MPI_COMM_WORLD, argv[1], MPI_MODE_RDWR | MPI_MODE_APPEND, MPI_INFO_NULL, &file);
  MPI_File_get_position(file, &appended_at);
  MPI_File_write_ordered(file, ints(rank, 50), rank, MPI_INT, &status);
  MPI_File_sync(file);
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_File_sync(file);
  MPI_File_set_view(file, 64, MPI_INT, block, "native", MPI_INFO_NULL);
  MPI_File_seek(file, 3, MPI_SEEK_SET);
  MPI_File_read(file, got, 4, MPI_INT, &status);
  MPI_File_set_view(file, 700, MPI_INT, MPI_INT, "native", MPI_INFO_NULL);
  MPI_File_seek(file, -2, MPI_SEEK_END);
  MPI_File_get_position(file, &last);
  MPI_File_read_at(file, last, rest, 5, MPI_INT, &status);
  MPI_Get_count(&status, MPI_INT, &count);
  MPI_File_get_size(file, &bytes);
  printf("%lld %lld %d %d %d %d %lld %d %lld\n", (long long)first, (long long)appended_at, got[0], got[1], got[2], got[3],
         (long long)last, count, (long long)bytes);
  MPI_File_close(&file);
  MPI_Type_free(&block);
  MPI_Type_free(&cyclic);
  MPI_Type_free(&every_other);
  MPI_Type_free(&record);
  MPI_Info_free(&direct);
  MPI_Finalize();
  return 0;
}
